import { firstValueFrom } from 'rxjs';
import { openJob } from '../../adapters/stale/index.mjs';
import { digestOf } from '../../harness/drive.mjs';

export const common = {
  group: 'stale',
  libs: ['rxthreads', 'rxthreads-auto', 'piscina', 'workerpool', 'bare-newest'],
  threads: [2],
  ownAdapters: true,
};

export const inlineDigest = async (job, input) =>
  digestOf((await import(`../../workers/jobs/${job}.mjs`)).run(input));

/** Opens a library, and has it answer once for each of its threads. */
export async function openAnswered(context, job, input) {
  const request = await openJob(context, job);
  await Promise.all(Array.from({ length: context.threads }, () => firstValueFrom(request(input))));
  return request;
}
