import { throughput } from '../harness/drive.mjs';
import { echoThroughput } from '../harness/echoes.mjs';
import { timesBestPeer } from '../harness/targets.mjs';
import { fiftyRecords } from '../values/ordinary.mjs';
import { increments } from './small-tasks.mjs';

const inProcesses = (name, title, measure) => ({
  name,
  title,
  libs: ['rxthreads', 'tinypool', 'workerpool'],
  unit: 'rate',
  better: 'higher',
  charted: true,
  async measure(context) {
    const open = () => context.open({ processes: true });
    // The CPU figure would leave out the children.
    const { value } = await measure({ ...context, open });
    return { value };
  },
  targets: [timesBestPeer(1)],
});

export const tinyInProcesses = inProcesses(
  'processes',
  'Tiny tasks in child processes, 1,000 in flight',
  context => throughput(context, increments),
);

export const recordsInProcesses = inProcesses(
  'processes-records',
  'Echo of 50 records in child processes, 64 in flight',
  context => echoThroughput(context, fiftyRecords(), 64),
);
