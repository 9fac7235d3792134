import { MessageChannel, type WorkerOptions as NodeOptions } from 'node:worker_threads';
import type { Host, WorkerHandle } from '../../lifecycle/host.js';
import type { WorkerOptions } from '../../lifecycle/options.js';
import type { Link } from '../../transport/protocol/link.js';
import { threadsJsTranslator, translatorIfLoaded } from '../threads-js/main.js';
import { isObject } from '../../values/kinds.js';
import { describeProgram } from '../common/boot.js';
import { threadText } from '../common/entry-texts.js';
import { changesToReach } from '../common/environment.js';
import { watchLocks } from '../common/locks.js';
import { portLink } from '../common/port-link.js';
import { isWatchedProgram, passOnReport, withWatchVariable } from '../common/watch-mode.js';
import { startStoppable, type Stoppable } from '../stop/start-thread.js';
import { printer } from './output.js';
import { own } from './own.js';
import { onThreadExit, spawnThread } from './spawn.js';
import { snapshotThread } from './thread-snapshot.js';

export function threadHandle({ worker, stopper }: Stoppable, link: Link): WorkerHandle {
  worker.unref();
  return {
    id: worker.threadId,
    link,
    exits: true,
    terminate: () => stopper.stop(),
    snapshot: path => snapshotThread(worker, path),
  };
}

/** Workers that are Node threads, each loading `module`. */
export function threadHost(module: string | undefined, { stdout, stderr, ...options }: WorkerOptions): Host {
  const boot = describeProgram(module);
  const { env } = own(options);
  const readVariables = (): NodeJS.ProcessEnv => own(isObject(env) ? env : process.env);
  let variables: NodeJS.ProcessEnv | undefined;
  return {
    shared: true,
    loadsModule: true,
    takeEnvironment() {
      variables = readVariables();
    },
    start(onExit) {
      variables ??= readVariables();
      const changes = env ? [] : changesToReach(variables);
      const settings = { ...options, env: isObject(env) ? withWatchVariable(variables) : env } as NodeOptions;
      const thread = startStoppable(() => watchLocks(() => spawnThread('thread', threadText, settings)));
      const { worker } = thread;
      const { port1, port2 } = new MessageChannel();
      const link = portLink(port1);
      worker.postMessage({ port: port2, boot, changes }, [port2]);
      if (isWatchedProgram()) worker.on('message', passOnReport);
      onThreadExit(thread, onExit);
      port1.unref();
      return threadHandle(thread, link);
    },
    output: printer({ stdout, stderr }),
    threadsJs: threadsJsTranslator,
    likelyThreadsJs: translatorIfLoaded,
  };
}
