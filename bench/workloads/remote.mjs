import { startRedis } from '../harness/cluster.mjs';
import { check, keepInFlight } from '../harness/drive.mjs';
import { shareOfBaseline, timesOwn } from '../harness/targets.mjs';
import { scaling } from './scaling.mjs';
import { increments } from './small-tasks.mjs';

/** At this pace a usual measurement would hold a few batches, and three processes take seconds to warm up. */
const LONGER = 5;

async function redisCpuSeconds(url) {
  const { Redis } = await import('ioredis');
  const client = new Redis(url);
  const info = await client.info('cpu');
  client.disconnect();
  return [...info.matchAll(/^used_cpu_(?:sys|user):([\d.]+)/gm)].reduce(
    (sum, [, seconds]) => sum + +seconds,
    0,
  );
}

/** Its `cpu` is Redis's alone, which is what limits a whole fleet. */
async function remoteThroughput({ open, ms }, servers, load) {
  const url = await startRedis();
  const remote = await open({ url, servers });
  await keepInFlight(remote, load, ms * LONGER * 2);
  const [before, start] = [await redisCpuSeconds(url), performance.now()];
  const { value } = await keepInFlight(remote, load, ms * LONGER);
  const tasks = (value * (performance.now() - start)) / 1000;
  return { value, cpu: ((await redisCpuSeconds(url)) - before) / tasks };
}

const common = { unit: 'rate', better: 'higher' };

export const remoteTiny = {
  ...common,
  name: 'remote',
  title: 'Remote tiny tasks, 1,000 in flight',
  libs: ['rxthreads-remote', 'bullmq'],
  measure: context => remoteThroughput(context, 1, increments),
  targets: [shareOfBaseline(1)],
};

export const remoteScaling = {
  ...common,
  name: 'remote-scaling',
  title: '50 ms tasks on two servers of one thread each',
  libs: ['rxthreads-remote'],
  fixedThreads: [1, 2],
  prepare: () => scaling.prepare(50),
  measure(context) {
    const { steps, answer } = context.input;
    const load = {
      task: 'crunch',
      inFlight: 4,
      argument: () => steps,
      verify: result => check(result, answer),
    };
    return remoteThroughput(context, context.threads, load);
  },
  targets: [timesOwn({ threads: 2, against: 1, least: 1.8 })],
};
