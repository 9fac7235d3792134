import { fileURLToPath } from 'node:url';
import { connect } from '../../dist/bullmq/index.js';
import { startProgram } from '../harness/cluster.mjs';
import { adapt } from './rxthreads.mjs';

const pathOf = relative => fileURLToPath(new URL(relative, import.meta.url));

export async function open({ threads, url, servers }) {
  const args = [
    pathOf('../../dist/bullmq/cli.js'),
    'serve',
    pathOf('../workers/rxthreads.mjs'),
    '--queue',
    'bench',
    '--redis',
    url,
  ];
  for (let i = 0; i < servers; i++)
    await startProgram(process.execPath, [...args, '--threads', threads / servers], 'Serving');
  return adapt(connect({ queue: 'bench', connection: { url } }));
}
