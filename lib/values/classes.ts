// What structured cloning makes of an object that is neither plain nor an array.
import { CLASS_NAME } from './marks.js';

/** Node's own classes are JavaScript, and show by these symbols that they clone or move in a way of their own. */
const NODE_CLONING = /^messaging_(clone|transfer)_symbol$/;

/** The base of a class that only the host can clone or move. */
export const HOST = 'host';

const bases = /* @__PURE__ */ new WeakMap<object, string>();

/** The name of the nearest built-in class on a prototype chain, or `HOST`. */
export function baseOf(prototype: object | null): string {
  if (prototype === null) return 'Object';
  let base = bases.get(prototype);
  if (base === undefined) bases.set(prototype, (base = findBase(prototype)));
  return base;
}

function findBase(prototype: object): string {
  const symbols = Object.getOwnPropertySymbols(prototype);
  if (CLASS_NAME in prototype || symbols.some(symbol => NODE_CLONING.test(symbol.description ?? '')))
    return HOST;
  const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return typeof type === 'function' && isNative(type)
    ? type.name
    : baseOf(Object.getPrototypeOf(prototype) as object | null);
}

export const isNative = (callable: object): boolean =>
  /\{\s*\[native code]\s*}\s*$/.test(Function.prototype.toString.call(callable));

/**
 * Whether an object is cloned as its own enumerable fields. A class such as `Headers` can be told from the user's
 * only by having a tag and no such fields. An old-style error has `Error` for a base, and is ordinary all the same.
 * @param tag what `Object.prototype.toString` gives
 */
export function isOrdinary(object: object, tag: string): boolean {
  const base = baseOf(Object.getPrototypeOf(object) as object | null);
  if (tag === '[object Object]') return base === 'Object' || base.endsWith('Error');
  return base === 'Object' && Object.keys(object).length > 0;
}

/** The methods that an instance has from classes that are not built in. An override hides what it overrides. */
export function methodsOf(instance: object): Map<string, (...args: unknown[]) => unknown> {
  const methods = new Map<string, (...args: unknown[]) => unknown>();
  const seen = new Set(['constructor']);
  for (let type = instance; (type = Object.getPrototypeOf(type) as object);) {
    if (Object.hasOwn(type, 'constructor') && isNative(type.constructor)) break;
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(type))) {
      if (!seen.has(name) && typeof value === 'function') methods.set(name, value as () => unknown);
      seen.add(name);
    }
  }
  return methods;
}
