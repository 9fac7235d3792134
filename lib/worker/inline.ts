// Tasks that arrive as source text. A compiler may have left names in it that were declared outside it.
import { DEFINED, type Definition, type Target } from '../transport/protocol/jobs.js';
import { isError } from '../values/kinds.js';
import type { TaskFunction } from './tasks.js';

/** The helpers that can be supplied: a pattern for the name as its compiler uses it, and an expression that stands in for it. */
const HELPERS: [name: RegExp, standIn: string][] = [
  // esbuild's, and so tsx's, for a named function.
  [/\b__name(?=\()/g, `(f, value) => Object.defineProperty(f, 'name', { value })`],
  // Istanbul's counters, under nyc and Jest. What runs in a worker is not counted.
  [
    /\bcov_\w+(?=\(\)\.[sfb]\[\d+])/g,
    `(counts => () => counts)({ s: {}, f: {}, b: new Proxy({}, { get: () => [] }) })`,
  ],
  // Vitest's for import(). It names a file from the project's root.
  [
    /\b__vite_ssr_dynamic_import__(?=\()/g,
    `name => import(name.replace(/^\\/@fs\\/+/, 'file:///').replace(/^\\//, './'))`,
  ],
  // TypeScript's for import() in CommonJS.
  [/\b__importStar(?=\()/g, `all => (all?.__esModule ? all : { ...all, default: all })`],
];

/** The helpers that can't be supplied, each with the compiler that writes it. */
const COMPILERS: [name: RegExp, compiler: string][] = [
  [
    /^(tslib_\d|__(awaiter|generator|assign|rest|values|read|spreadArray|asyncValues|addDisposableResource))$/,
    'TypeScript',
  ],
  [
    /^__(async|asyncGenerator|forAwait|await|yieldStar|spreadValues|spreadProps|objRest|using|require|toESM|pow|publicField)$/,
    'esbuild or TypeScript',
  ],
  [/^_[a-z]+(_[a-z]+)+\d*$/, 'SWC'],
  [
    /^_(async|await|wrapAsync|objectSpread|objectWithout|regenerator|slicedTo|toConsumable|createFor|interop|typeof|extends)/,
    'Babel or Oxc',
  ],
  [/^__(webpack|turbopack|vite(Preload|_ssr_(?!import_\d))|vitest)/i, 'your bundler'],
];

/** Throws unless the parameters and the body each parse alone, so that neither can close the function early. */
function functionSource(
  params: readonly string[],
  code: string,
  evaluate: (expression: string) => unknown,
): string {
  // As text, because a compiler may turn an async function in this file into a plain one.
  const AsyncFunction = evaluate('(async () => {}).constructor') as FunctionConstructor;
  try {
    new AsyncFunction(...params, code);
  } catch (error) {
    // Node can still compile a module under --disallow-code-generation-from-strings.
    if ((error as Error).name !== 'EvalError') throw error;
  }
  return `async function (${params.join()}\n) {${code}\n}`;
}

/**
 * Compiles a definition that is source text.
 * @param evaluate gives the value of an expression
 */
export function compile(
  definition: Exclude<Definition, { file: string }>,
  evaluate: (expression: string) => unknown,
): TaskFunction {
  const source =
    'code' in definition ? functionSource(definition.params, definition.code, evaluate) : definition.source;
  const helpers = new Map(
    HELPERS.flatMap(([pattern, standIn]) =>
      (source.match(pattern) ?? []).map(name => [name, standIn] as const),
    ),
  );
  const build = (expression: string): unknown =>
    evaluate(`((${[...helpers.keys()].join()}) => ${expression})(${[...helpers.values()].join()})`);
  try {
    return build(`(${source}\n)`) as TaskFunction;
  } catch (error) {
    if ('code' in definition || (error as Error).name !== 'SyntaxError') throw error;
    // The source of a method is an expression only inside an object.
    return Object.values(build(`({${source}\n})`) as object)[0] as TaskFunction;
  }
}

/** Adds the likely cause to the `ReferenceError` of an inline function. */
export function explainOuterVariable(target: Target, error: unknown): void {
  try {
    if (!target.startsWith(DEFINED + '{"source"') || !isError(error)) return;
    const { message, stack } = error;
    const name = /^(\S+) is not defined$|^Can't find variable: (\S+)/.exec(message)?.slice(1).join('');
    if (!name) return;
    const compiler = COMPILERS.find(([pattern]) => pattern.test(name))?.[1];
    error.message += compiler
      ? `. An inline task is sent to its thread as source text, and ${compiler} has compiled it to need a helper that is outside it. Compile for ES2022 or later, or move the task to a module.`
      : `. An inline task is sent to its thread as source text, so it can't see outer variables or imports. Pass the value as an argument, or move the task to a module.`;
    error.stack = stack?.replace(message, error.message);
  } catch {
    // The error is frozen, or has a getter that throws. It must arrive all the same.
  }
}
