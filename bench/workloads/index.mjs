/**
 * A workload is cold if it has `measure`, and warm if it has `start`. A sample is one number, in the workload's unit.
 *
 * @typedef {object} Workload
 * @property {string} name For `--only`.
 * @property {string} title
 * @property {'time' | 'rate' | 'bytes'} unit Times are in seconds, and rates are per second.
 * @property {Row[]} rows Its contenders are all that these name.
 * @property {number} [rounds] If not the usual nine.
 * @property {() => unknown} [expect] Runs once, and gives every contender the same `expected`.
 * @property {(contender: string, expected: unknown) => Promise<number>} [measure] Takes a sample in a new process.
 * @property {(contender: string, expected: unknown) => Promise<(round: number) => Promise<number>>} [start]
 *   Warms up in a process that stays alive, and gives the function that takes a sample.
 *
 * @typedef {object} Row
 * @property {string} ours
 * @property {string[]} against Of these, the one with the best median counts.
 * @property {string} [label] Follows the workload's title.
 * @property {number} [leastRatio] A target for the median of the paired ratios.
 * @property {number} [under] A target for our own median.
 */
import { coldJobs, warmJobs } from './jobs.mjs';
import { memory } from './memory.mjs';
import { pages } from './pages.mjs';
import { smallTasks } from './small-tasks.mjs';
import { staleWork } from './stale.mjs';
import { startUp } from './start-up.mjs';

/** @type {Workload[]} */
export const workloads = [
  ...startUp,
  ...coldJobs,
  ...warmJobs,
  ...staleWork,
  ...smallTasks,
  ...pages,
  ...memory,
];

export const workloadNamed = name => workloads.find(workload => workload.name === name);

export const contendersOf = ({ rows }) => [
  ...new Set(rows.flatMap(({ ours, against }) => [ours, ...against])),
];
