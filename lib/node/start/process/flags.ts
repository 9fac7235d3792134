import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { WorkerOptions } from '../../../lifecycle/options.js';
import { ownFiles } from '../../common/own-files.js';
import { IS_BUN } from '../../common/runtime.js';
import { own } from '../own.js';
import { maxStackKb } from './stack.js';

/** Flags that say what this process is to run, or that claim something only one process can have. */
const PRIVATE =
  /^(-e|--eval|-p|--print|-pe|-i|--interactive|--input-type|--inspect[\w-]*|--watch[\w-]*|--test[\w-]*)(=|$)/;

export const asksForPermissions = (flags: string[], env: NodeJS.ProcessEnv): boolean =>
  [...flags, ...(env.NODE_OPTIONS ?? '').split(' ')].some(flag =>
    /^--(experimental-)?permission$/.test(flag),
  );

/** Some versions of Node hand a confined parent's permissions down, whatever flags the child is given. */
export const mayBeConfined = (flags: string[], env: NodeJS.ProcessEnv): boolean =>
  Object.hasOwn(process, 'permission') || asksForPermissions(flags, env);

/** It wins over `--max-old-space-size`, wherever either is given. */
const HEAP_PERCENTAGE = /^--max[-_]old[-_]space[-_]size[-_]percentage(=|$)/;

function withoutFlags(args: readonly string[], unwanted: RegExp): string[] {
  const kept: string[] = [];
  let dropping = false;
  for (const arg of args) {
    // Whatever is no flag is the value of the one before, and so is the code after -e.
    if (/^"?-/.test(arg)) dropping = unwanted.test(arg.replaceAll('"', ''));
    if (!dropping) kept.push(arg);
  }
  return kept;
}

export const withoutPrivateFlags = (args: readonly string[]): string[] => withoutFlags(args, PRIVATE);

/** V8 refuses a size such as `Infinity`. One that no machine could reach is left to its default, as a thread's is. */
const isLimit = (mb: number | undefined): mb is number => mb !== undefined && mb < 2 ** 31;

/** Drops the flags that would undo these limits. */
export function withoutOverrides(args: readonly string[], limits: WorkerOptions['resourceLimits']): string[] {
  return isLimit(own(limits ?? {}).maxOldGenerationSizeMb) ? withoutFlags(args, HEAP_PERCENTAGE) : [...args];
}

/** The flags of a child: the user's, what stands in for a thread's limits, and leave to read its own code. */
export function childFlags(
  { execArgv = withoutPrivateFlags(process.execArgv), resourceLimits }: WorkerOptions,
  env: NodeJS.ProcessEnv,
  module?: string,
): string[] {
  const {
    maxOldGenerationSizeMb: old,
    maxYoungGenerationSizeMb: young,
    stackSizeMb: stack,
  } = own(resourceLimits ?? {});
  const flags = withoutOverrides(execArgv, resourceLimits);
  // Bun would otherwise exit with no `uncaughtException`, and so without saying why.
  if (IS_BUN) flags.unshift('--unhandled-rejections=throw');
  if (isLimit(old)) flags.push(`--max-old-space-size=${Math.ceil(old)}`);
  // The young generation is three semi-spaces.
  if (isLimit(young)) flags.push(`--max-semi-space-size=${Math.ceil(young / 3)}`);
  if (stack) flags.push(`--stack-size=${Math.min(Math.ceil(stack * 1024), maxStackKb())}`);
  if (asksForPermissions(flags, env)) {
    const manifest = ownFiles()?.manifest;
    if (manifest) flags.push(`--allow-fs-read=${join(dirname(manifest), 'dist', '*')}`);
    if (module?.startsWith('file:')) flags.push(`--allow-fs-read=${fileURLToPath(module)}`);
  }
  return flags;
}
