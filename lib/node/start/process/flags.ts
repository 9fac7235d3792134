import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { WorkerOptions } from '../../../pool/options.js';
import { builtPath } from '../../common/locate.js';

/** Flags that say what this process is to run, or that claim something only one process can have. */
const PRIVATE =
  /^(-e|--eval|-p|--print|-pe|-i|--interactive|--input-type|--inspect[\w-]*|--watch[\w-]*|--test[\w-]*)(=|$)/;

export const isConfined = (flags: string[]): boolean =>
  flags.some(flag => /^--(experimental-)?permission$/.test(flag));

function inheritedFlags(): string[] {
  const kept: string[] = [];
  let dropping = false;
  for (const arg of process.execArgv) {
    // Whatever is no flag is the value of the one before, and so is the code after -e.
    if (arg.startsWith('-')) dropping = PRIVATE.test(arg);
    if (!dropping) kept.push(arg);
  }
  return kept;
}

/** The flags of a child: the user's, what stands in for a thread's limits, and leave to read its own code. */
export function childFlags(
  { execArgv = inheritedFlags(), resourceLimits = {} }: WorkerOptions,
  module?: string,
): string[] {
  const { maxOldGenerationSizeMb: old, maxYoungGenerationSizeMb: young, stackSizeMb: stack } = resourceLimits;
  const flags = [...execArgv];
  if (old) flags.push(`--max-old-space-size=${Math.ceil(old)}`);
  // The young generation is three semi-spaces.
  if (young) flags.push(`--max-semi-space-size=${Math.ceil(young / 3)}`);
  if (stack) flags.push(`--stack-size=${Math.ceil(stack * 1024)}`);
  if (isConfined(flags)) {
    flags.push(`--allow-fs-read=${join(dirname(builtPath('index')), '*')}`);
    if (module?.startsWith('file:')) flags.push(`--allow-fs-read=${fileURLToPath(module)}`);
  }
  return flags;
}
