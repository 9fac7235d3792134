// One sample of one library, in a process that has loaded no other. The last line of output is the sample.
import { loadAdapter } from '../adapters/index.mjs';
import { workloads } from '../workloads/index.mjs';

const { workload, lib, threads, ms, input } = JSON.parse(process.argv[2]);
const { measure, ownAdapters } = workloads.find(({ name }) => name === workload);
const adapter = ownAdapters ? undefined : await loadAdapter(lib);
const open = options => adapter.open({ threads, ...options });

// Some pools let the process exit while a thread is starting or stopping.
setInterval(() => {}, 2 ** 30);

const sample = await measure({ lib, open, threads, ms, input });

// Exiting also stops the pool, without the second or so that some take to close.
process.stdout.write(`\n${JSON.stringify(sample)}\n`, () => process.exit(0));
