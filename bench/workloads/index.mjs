/**
 * @typedef {object} Workload
 * @property {string} name For `--only`.
 * @property {string} [group] A name for `--only` that it shares with others.
 * @property {string} title
 * @property {string[]} libs
 * @property {'rate' | 'time' | 'bytes' | 'share' | 'count'} unit Of a sample's `value`. Times are in seconds.
 * @property {'higher' | 'lower'} better
 * @property {number[]} [threads] The counts to try, of which each library's better one counts: 1 and 2 by default.
 * @property {number[]} [fixedThreads] Counts that are the point of the workload, so `--threads` leaves them.
 * @property {boolean} [charted] Whether it gets a chart, if it is a headline.
 * @property {boolean} [ownAdapters] It reaches each library its own way, by the `lib` in its context.
 * @property {number} [patienceMs] How long a sample may take, if a minute is too little.
 * @property {(options: object) => Promise<object>} [run] Replaces `runRounds`, for results of another form.
 * @property {(results: object[]) => string} [table] Shows such results.
 * @property {() => unknown} [prepare] Runs once, and gives every sample the same `input`.
 * @property {(context: { open: Function, threads: number, ms: number, input: unknown }) => Promise<object>} measure
 *   Runs in a fresh process. It warms up, checks every answer, and gives `{ value, cpu?, mainCpu? }` and any other numbers.
 * @property {import('../harness/targets.mjs').Target[]} targets
 */
import { actors } from './actors.mjs';
import { blocking } from './blocking.mjs';
import { actorsInBrowsers, inBrowsers, singlyOnPages } from './browser.mjs';
import { cancel } from './cancel.mjs';
import { coldStart } from './cold-start.mjs';
import { closedPools, idleCpu, idleMemory } from './idle.mjs';
import { jobs } from './jobs.mjs';
import { bufferTransfer } from './large-values.mjs';
import { live } from './live.mjs';
import { lock, lockWait } from './locks.mjs';
import { ordinaryValues } from './ordinary-values.mjs';
import { packageValues } from './package-values.mjs';
import { pipelines } from './pipelines.mjs';
import { recordsInProcesses, tinyInProcesses } from './processes.mjs';
import { flood, progress } from './progress.mjs';
import { queue } from './queue.mjs';
import { reach } from './reach.mjs';
import { remoteScaling, remoteTiny } from './remote.mjs';
import { scaling } from './scaling.mjs';
import { roundTrip, tiny } from './small-tasks.mjs';
import { keystrokes } from './stale/keystrokes.mjs';
import { overload } from './stale/overload.mjs';
import { preview } from './stale/preview.mjs';
import { runaway } from './stale/runaway.mjs';
import { sweep } from './sweep.mjs';

/** @type {Workload[]} */
export const workloads = [
  ...keystrokes,
  runaway,
  preview,
  overload,
  ...jobs,
  ...ordinaryValues,
  ...packageValues,
  sweep,
  ...blocking,
  tiny,
  roundTrip,
  progress,
  ...live,
  ...pipelines,
  ...actors,
  cancel,
  scaling,
  coldStart,
  bufferTransfer,
  idleCpu,
  flood,
  queue,
  idleMemory,
  closedPools,
  recordsInProcesses,
  tinyInProcesses,
  lock,
  lockWait,
  ...inBrowsers,
  ...singlyOnPages,
  ...actorsInBrowsers,
  ...reach,
  remoteTiny,
  remoteScaling,
];

/** What a run measures by default, and the manual publishes, in the order in which it does. */
export const headlines = [
  ...['keys-transpile', 'keys-highlight', 'keys-search', 'runaway', 'preview', 'overload'],
  ...['markdown', 'validate', 'hash', 'ndjson', 'stages', 'pipe'],
  ...['syntax-tree', 'tokens', 'records-50', 'cold-start', 'tiny'],
  ...['task-calls-actor', 'reference-calls', 'hand-over', 'page-records-round-trip', 'remote'],
].map(name => workloads.find(workload => workload.name === name));
