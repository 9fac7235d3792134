import { checkWhole, fingerprint } from '../values/compare.mjs';
import { check, openStarted, throughput } from './drive.mjs';

/** A load that echoes the values in turn, with a check of each answer that is cheap enough for the clock. */
export function echoesOf(values, inFlight) {
  const fingerprints = values.map(fingerprint);
  return {
    task: 'echo',
    inFlight,
    argument: index => values[index % values.length],
    verify: (result, index) => check(fingerprint(result), fingerprints[index % values.length]),
  };
}

/** Echoes all the values at once, and compares each answer in full. */
export async function checkEchoes(pool, values) {
  const echo = pool.task('echo');
  const answers = await Promise.all(values.map(value => echo(value)));
  values.forEach((value, index) => checkWhole(answers[index], value));
}

/** The throughput of a load that sends `values`, which are then checked in full. */
export async function valueThroughput(context, values, load) {
  const pool = await openStarted(context);
  const sample = await throughput({ ...context, open: () => pool }, load);
  // Last, so that it sees whatever state the measurement has left a library in.
  await checkEchoes(pool, values);
  return sample;
}

export const echoThroughput = (context, values, inFlight) =>
  valueThroughput(context, values, echoesOf(values, inFlight));
