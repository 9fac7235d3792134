import type { Host } from '../../lifecycle/host.js';
import type { WorkerOptions } from '../../lifecycle/options.js';
import { packForHost } from '../../values/parcel.js';
import { describeProgram } from '../common/boot.js';
import type { Control } from '../common/control.js';
import { toFrame } from '../common/frames.js';
import { printer } from './output.js';
import { Child } from './process/child.js';
import { launchOf, type Launch } from './process/launch.js';
import { childEnv } from './process/env.js';
import { childFlags } from './process/flags.js';

/** Workers that are child processes, each loading `module`. */
export function processHost(module: string | undefined, options: WorkerOptions & { name: string }): Host {
  const { env, argv = [], name, workerData } = options;
  if (typeof env === 'symbol')
    throw new TypeError(
      "worker.env can't be SHARE_ENV with isolation 'process'. Leave it out to pass a copy.",
    );
  const boot = describeProgram(module);
  const args = argv.map(String);
  const readLaunch = (): Launch => {
    const variables = childEnv(env ?? process.env, options.resourceLimits);
    return launchOf(childFlags(options, variables, module), args, variables);
  };
  let launch: Launch | undefined;
  const output = printer(options);
  return {
    shared: false,
    loadsModule: true,
    copies: true,
    check: value => toFrame(packForHost(value, { copies: true }).parcel),
    takeEnvironment() {
      launch = readLaunch();
    },
    start(onExit) {
      // It throws here, before there is a child to leave behind.
      const { parcel } = packForHost(workerData, { copies: true, plain: true });
      const start = toFrame({ control: 'start', boot, title: name, workerData: parcel } satisfies Control);
      launch ??= readLaunch();
      return new Child(launch, start, output, onExit);
    },
    output,
  };
}
