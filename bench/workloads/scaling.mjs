import { check, throughput } from '../harness/drive.mjs';
import { timesOwn } from '../harness/targets.mjs';
import { crunch } from '../workers/tasks.mjs';

/** Finds the work that takes this machine 10 ms. The quickest trial is the least disturbed one. */
function workOf(ms = 10) {
  const trialSteps = 2_000_000;
  const trials = Array.from({ length: 10 }, () => {
    const start = performance.now();
    crunch(trialSteps);
    return performance.now() - start;
  });
  const steps = Math.round((trialSteps * ms) / Math.min(...trials));
  return { steps, answer: crunch(steps) };
}

export const scaling = {
  name: 'scaling',
  title: '10 ms tasks on two threads',
  // The baseline shows how far the machine itself scales.
  libs: ['rxthreads', 'postMessage'],
  unit: 'rate',
  better: 'higher',
  fixedThreads: [1, 2],
  prepare: workOf,
  measure(context) {
    const { steps, answer } = context.input;
    const verify = result => check(result, answer);
    return throughput(context, { task: 'crunch', inFlight: 8, argument: () => steps, verify });
  },
  targets: [timesOwn({ threads: 2, against: 1, least: 1.9 })],
};
