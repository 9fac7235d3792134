import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { isThreadless } from '../adapters/index.mjs';
import { summarize } from './statistics.mjs';

const SAMPLE_SCRIPT = fileURLToPath(new URL('./sample.mjs', import.meta.url));

async function sampleInFreshProcess(request, patienceMs = 60_000) {
  const timeout = patienceMs + 20 * request.ms;
  try {
    const args = [SAMPLE_SCRIPT, JSON.stringify(request)];
    const { stdout } = await promisify(execFile)(process.execPath, args, { timeout, killSignal: 'SIGKILL' });
    return JSON.parse(stdout.trim().split('\n').at(-1));
  } catch (cause) {
    const reason = cause.killed
      ? `No answer in ${timeout / 1000} s.`
      : cause.stderr?.trim() || `The process ended without a figure (${cause.signal ?? cause.code}).`;
    throw new Error(reason, { cause });
  }
}

/**
 * Measures one workload. Each round samples every library and thread count once, starting from a different
 * one, so that a noisy moment or a warm processor falls on all of them alike.
 */
export async function runRounds(workload, { libs, threads, rounds, ms }) {
  const counts = workload.fixedThreads ?? threads ?? workload.threads ?? [1, 2];
  const cases = workload.libs
    .filter(lib => libs.includes(lib))
    .flatMap(lib =>
      (isThreadless(lib) ? [1] : counts).map(threads => ({ lib, threads, samples: [], error: undefined })),
    );
  const input = await workload.prepare?.();

  for (let round = 0; round < rounds; round++) {
    const first = Math.floor((round * cases.length) / rounds);
    for (const each of [...cases.slice(first), ...cases.slice(0, first)]) {
      if (each.error) continue;
      const request = { workload: workload.name, lib: each.lib, threads: each.threads, ms, input };
      try {
        each.samples.push(await sampleInFreshProcess(request, workload.patienceMs));
      } catch (error) {
        each.error = error;
      }
    }
  }

  return {
    results: cases
      .filter(each => !each.error)
      .map(({ lib, threads, samples }) => ({ lib, threads, ...summarize(samples) })),
    failures: cases.filter(each => each.error),
  };
}
