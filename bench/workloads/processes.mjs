import { throughput } from '../harness/drive.mjs';
import { timesBestPeer } from '../harness/targets.mjs';
import { increments } from './small-tasks.mjs';

export const tinyInProcesses = {
  name: 'processes',
  title: 'Tiny tasks in child processes, 1,000 in flight',
  libs: ['rxthreads', 'tinypool', 'workerpool'],
  unit: 'rate',
  better: 'higher',
  charted: true,
  async measure(context) {
    const open = () => context.open({ processes: true });
    // The CPU figure would leave out the children.
    const { value } = await throughput({ ...context, open }, increments);
    return { value };
  },
  targets: [timesBestPeer(1)],
};
