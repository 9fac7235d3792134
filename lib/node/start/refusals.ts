import type { WorkerOptions } from '../../lifecycle/options.js';
import { nodeFlags } from '../common/boot.js';
import { IS_BUN, IS_DENO } from '../common/runtime.js';
import { own } from './own.js';
import { asksForPermissions } from './process/flags.js';

/** V8's flags hold for the whole process, and win over a thread's own limits. */
const OVERRIDES = {
  maxOldGenerationSizeMb: /--max[-_]old[-_]space[-_]size/,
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

/** Throws for a stream that would miss what a script with no file logs. */
export function refuseUnfedStreams(options: Pick<WorkerOptions, 'stdout' | 'stderr'>): void {
  for (const name of ['stdout', 'stderr'] as const)
    if (IS_DENO && options[name])
      throw new TypeError(`${name} can't work with eval or a data: URL in Deno. Put the script in a file.`);
}
