import type { WorkerOptions } from '../../pool/options.js';
import type { Runtime } from '../runtime.js';
import { describeProgram } from './boot.js';
import { builtPath } from './locate.js';
import { printer } from './output.js';
import { Child } from './process/child.js';
import { childFlags } from './process/flags.js';
import { serialize } from './serialize.js';

/** Workers that are child processes, each loading `module`. */
export function processRuntime(
  module: string | undefined,
  options: WorkerOptions & { name: string },
): Runtime {
  const { env, argv = [], name, workerData } = options;
  if (typeof env === 'symbol')
    throw new TypeError(
      "worker.env can't be SHARE_ENV with isolation 'process'. Leave it out to pass a copy.",
    );
  const boot = describeProgram(module);
  const args = [...childFlags(options, module), builtPath('runtime/node/process-entry'), ...argv.map(String)];
  const output = printer(options);
  return {
    shared: false,
    start(onExit) {
      // It throws here, before there is a child to leave behind.
      serialize(workerData);
      const child = new Child(args, env, output, onExit);
      child.tell({ control: 'start', boot, title: name, workerData });
      return child;
    },
    output,
  };
}
