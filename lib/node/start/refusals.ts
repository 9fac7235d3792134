import { isBuiltin } from 'node:module';
import type { WorkerOptions } from '../../lifecycle/options.js';
import { nodeFlags } from '../common/boot.js';
import { builtIn } from '../common/built-in.js';
import { IS_BUN, IS_DENO } from '../common/runtime.js';
import { own } from './own.js';
import { asksForPermissions } from './process/flags.js';

/** V8's flags hold for the whole process, and win over a thread's own limits. */
const OVERRIDES = {
  maxOldGenerationSizeMb: /--max[-_]old[-_]space[-_]size([-_]percentage)?/,
  maxYoungGenerationSizeMb: /--max[-_]semi[-_]space[-_]size/,
};

let warned = false;

function warnOfVoidLimit(limits: Record<string, number | undefined>, prefix: string): void {
  for (const [name, pattern] of Object.entries(OVERRIDES)) {
    const flag = limits[name] !== undefined && !warned && pattern.exec(nodeFlags());
    if (!flag) continue;
    warned = true;
    console.warn(
      `rxthreads: ${prefix}resourceLimits.${name} does nothing, as ${flag[0]} holds for every thread. Take that out of NODE_OPTIONS and the command line, or use isolation: 'process'.`,
    );
  }
}

/** With less, a thread overflows its stack as it loads code. With a little less again, that ends the whole program. */
const MIN_STACK_MB = 0.3;
/** Far beyond any use, and far below where Node's count of bytes overflows, which is just as fatal. */
const MAX_STACK_MB = 2 ** 20;

function refuseFatalStack(stackSizeMb: number | undefined, prefix: string): void {
  if (stackSizeMb === undefined || (stackSizeMb >= MIN_STACK_MB && stackSizeMb <= MAX_STACK_MB)) return;
  throw new RangeError(
    `${prefix}resourceLimits.stackSizeMb must be from ${MIN_STACK_MB} to ${MAX_STACK_MB} for a thread, not ${stackSizeMb}.`,
  );
}

/**
 * Throws for a limit that this runtime would accept and then not keep, and warns of one that a flag undoes.
 * @param prefix what the user wrote before the option's name
 */
export function refuseUnkeptLimits(
  options: Pick<WorkerOptions, 'resourceLimits' | 'execArgv'>,
  prefix: string,
  isolation: 'thread' | 'process' = 'thread',
): void {
  const { resourceLimits = {}, execArgv = [] } = own(options);
  if (isolation === 'thread') refuseFatalStack(own(resourceLimits).stackSizeMb, prefix);
  if (!IS_BUN && !IS_DENO)
    return isolation === 'thread' ? warnOfVoidLimit(own(resourceLimits), prefix) : undefined;
  const limited = Object.values(resourceLimits).some(limit => limit !== undefined);
  if (limited && IS_DENO && isolation === 'thread')
    throw new TypeError(
      `${prefix}resourceLimits can't work for a thread in Deno, which may not tell when they are reached. Use a pool with isolation 'process'.`,
    );
  if (limited && IS_BUN)
    throw new TypeError(
      `${prefix}resourceLimits can't work in Bun, which ignores them. Leave them out, or use Node.`,
    );
  if (asksForPermissions([...execArgv], {}))
    throw new TypeError(
      `--permission in ${prefix}execArgv can't work in ${IS_BUN ? 'Bun' : 'Deno'}. Use Node to confine a worker.`,
    );
}

/** A child is started from `process.execPath`, and a single executable runs its application whatever it is asked. */
export function refuseSingleExecutable(): void {
  const isSingleExecutable = !IS_BUN && !IS_DENO && isBuiltin('node:sea') && builtIn('sea').isSea();
  if (isSingleExecutable)
    throw new TypeError(
      "isolation 'process' can't work in a single executable application, as each child would start the application again. Use threads.",
    );
}

/** Throws for a stream that would miss what a script with no file logs. */
export function refuseUnfedStreams(options: Pick<WorkerOptions, 'stdout' | 'stderr'>): void {
  for (const name of ['stdout', 'stderr'] as const)
    if (IS_DENO && options[name])
      throw new TypeError(`${name} can't work with eval or a data: URL in Deno. Put the script in a file.`);
}
