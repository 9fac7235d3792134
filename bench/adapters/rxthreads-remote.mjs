import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { connect } from 'rxthreads/bullmq';
import { startProgram } from '../harness/cluster.mjs';
import { adapt } from './rxthreads.mjs';

const { bin } = createRequire(import.meta.url)('rxthreads/package.json');
const COMMAND = fileURLToPath(new URL(`../../${bin.rxthreads}`, import.meta.url));

export async function open({ module, threads, url }) {
  const flags = ['--queue', 'bench', '--redis', url, '--threads', threads];
  await startProgram(process.execPath, [COMMAND, 'serve', fileURLToPath(module), ...flags], 'Serving');
  return adapt(connect({ queue: 'bench', connection: { url } }));
}
