// Runs a file written for the threads package. Its real `expose`, `Transfer` and serializers do their work,
// and this file plays their master from inside the same thread, so the calls travel by the pool's channel.
import { readFileSync } from 'node:fs';
import type { MessagePort } from 'node:worker_threads';
import { isError } from '../../values/kinds.js';
import { transfer } from '../../values/marks.js';
import type { Exposure } from '../common/exposure.js';
import type { TaskContext } from '../../task/context.js';
import { NO_RESULT } from '../../worker/job.js';
import type { TaskFunction } from '../../worker/tasks.js';
import { findFile } from '../common/files.js';
import { restoreError, unwrapError, wrapError } from './errors.js';
import { isFlattenedError, loadCommon, loadedCopies, WORKER_FILE } from './package.js';
import { hasErrorHandlers, UncaughtErrors } from './uncaught.js';

/** What `threads/worker` posts to its master. */
type Message =
  | { type: 'init'; exposed: { type: 'function' } | { type: 'module'; methods: string[] } }
  | { type: 'running'; uid: number; resultType: 'observable' | 'promise' }
  | { type: 'result'; uid: number; complete?: true; payload: unknown }
  | { type: 'error'; uid: number; error: unknown }
  | { type: 'uncaughtError' };

/** Whether the package is bundled into this file. Until `expose` is called, only its messages give it away. */
function hasBundledCopy(url: string): boolean {
  try {
    return readFileSync(findFile(url)).includes('expose() called in the master thread');
  } catch {
    return false;
  }
}

/** The package reduces an error to three strings. One that no serializer of the user's takes is left whole. */
function keepErrors(path: string): void {
  loadCommon(path).registerSerializer({
    serialize(input, next) {
      const output = next(input);
      return isError(input) && isFlattenedError(output) ? input : output;
    },
    deserialize: (message, next) => next(message),
  });
}

/** @returns what to call once the pool's module has loaded */
export function watchForThreadsJs(parentPort: MessagePort, exposure: Exposure): () => void {
  let lastUid = 0;
  /** An actor has many calls open at once. */
  const listeners = new Map<number, (message: Message, moves?: readonly object[]) => void>();

  let uncaught: UncaughtErrors | undefined;

  const watchUncaught = (loaded: string[]): void => {
    uncaught ??= new UncaughtErrors();
    uncaught.noteCopies(loaded.length);
  };

  const call = (method: string | undefined): TaskFunction =>
    function (this: unknown, ...args) {
      const context = this as TaskContext<unknown>;
      lastUid++;
      const uid = lastUid;
      let streaming = false;
      return new Promise((resolve, reject) => {
        const cancel = (): void => {
          parentPort.emit('message', { type: 'cancel', uid });
          resolve(NO_RESULT);
        };
        listeners.set(uid, (message, moves) => {
          if (message.type === 'error') reject(restoreError(message.error));
          else if (message.type === 'running') {
            streaming = message.resultType === 'observable';
            if (streaming) context.signal.addEventListener('abort', cancel);
          } else if (message.type === 'result') {
            const payload = wrapError(restoreError(message.payload));
            const value = moves ? transfer(payload, moves) : payload;
            if (message.complete) resolve(streaming ? NO_RESULT : value);
            else context.progress(value);
          }
        });
        parentPort.emit('message', { type: 'run', uid, method, args: args.map(unwrapError) });
      }).finally(() => listeners.delete(uid));
    };

  const init = ({ exposed }: Extract<Message, { type: 'init' }>): void => {
    const loaded = loadedCopies(WORKER_FILE);
    loaded.forEach(keepErrors);
    watchUncaught(loaded);
    const tasks = new Map(
      exposed.type === 'module'
        ? exposed.methods.map(name => [name, call(name)])
        : [['default', call(undefined)]],
    );
    exposure.expose({ tasks, threadsJs: loaded[0] ?? '' });
  };

  const post = parentPort.postMessage.bind(parentPort);
  parentPort.postMessage = (value: unknown, moves?: readonly object[]) => {
    const message = value as (Message & { uid?: number }) | undefined;
    if (message?.type === 'init' && /^(function|module)$/.test(message.exposed?.type)) init(message);
    else if (uncaught && message?.type === 'uncaughtError') uncaught.countReport();
    else if (message?.uid && message.uid <= lastUid) listeners.get(message.uid)?.(message, moves);
    else post(value, moves as never);
  };

  return () => {
    if (!hasErrorHandlers()) return;
    const loaded = loadedCopies(WORKER_FILE);
    const usesPackage = uncaught || loaded.length > 0 || [...(exposure.files ?? [])].some(hasBundledCopy);
    if (!usesPackage) return;
    exposure.expected = true;
    watchUncaught(loaded);
  };
}
