// Runs a file written for the threads package. Its real `expose`, `Transfer` and serializers do their work,
// and this file plays their master from inside the same thread, so the calls travel by the pool's channel.
import { createRequire } from 'node:module';
import type { MessagePort } from 'node:worker_threads';
import { isError } from '../../values/kinds.js';
import { transfer } from '../../values/marks.js';
import type { Exposure } from '../common/exposure.js';
import type { TaskContext } from '../../task/context.js';
import { NO_RESULT } from '../../worker/job.js';
import type { TaskFunction } from '../../worker/tasks.js';
import { isFlattenedError, type Common } from './package.js';

/** What `threads/worker` posts to its master. */
type Message =
  | { type: 'init'; exposed: { type: 'function' } | { type: 'module'; methods: string[] } }
  | { type: 'running'; uid: number; resultType: 'observable' | 'promise' }
  | { type: 'result'; uid: number; complete?: true; payload: unknown }
  | { type: 'error'; uid: number; error: unknown };

/** Where the package keeps its serializers, if this thread has loaded it from its own files. */
function loadedCommon(): string | undefined {
  const { cache } = createRequire(process.execPath);
  const worker = Object.keys(cache).find(path =>
    /[\\/]threads[\\/]dist[\\/]worker[\\/]index\.js$/.test(path),
  );
  return worker?.replace(/worker[\\/]index\.js$/, 'common.js');
}

/** The package swallows uncaught errors and reports them late. Without its handlers they crash the thread. */
function removeErrorHandlers(): void {
  for (const event of ['uncaughtException', 'unhandledRejection']) {
    for (const listener of (process as NodeJS.EventEmitter).listeners(event)) {
      if (String(listener).includes('postUncaughtErrorMessage')) process.off(event, listener as () => void);
    }
  }
}

/** The package reduces an error to three strings. One that no serializer of the user's takes is left whole. */
function keepErrors(path: string): void {
  (createRequire(path)(path) as Common).registerSerializer({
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
          if (message.type === 'error') reject(message.error);
          else if (message.type === 'running') {
            streaming = message.resultType === 'observable';
            if (streaming) context.signal.addEventListener('abort', cancel);
          } else if (message.type === 'result') {
            const value = moves ? transfer(message.payload, moves) : message.payload;
            if (message.complete) resolve(streaming ? NO_RESULT : value);
            else context.progress(value);
          }
        });
        parentPort.emit('message', { type: 'run', uid, method, args });
      }).finally(() => listeners.delete(uid));
    };

  const init = ({ exposed }: Extract<Message, { type: 'init' }>): void => {
    const path = loadedCommon();
    if (path) keepErrors(path);
    removeErrorHandlers();
    const tasks = new Map(
      exposed.type === 'module'
        ? exposed.methods.map(name => [name, call(name)])
        : [['default', call(undefined)]],
    );
    exposure.expose({ tasks, threadsJs: path ?? '' });
  };

  const post = parentPort.postMessage.bind(parentPort);
  parentPort.postMessage = (value: unknown, moves?: readonly object[]) => {
    const message = value as (Message & { uid?: number }) | undefined;
    if (message?.type === 'init' && /^(function|module)$/.test(message.exposed?.type)) init(message);
    else if (message?.uid && message.uid <= lastUid) listeners.get(message.uid)?.(message, moves);
    else post(value, moves as never);
  };

  return () => {
    if (!loadedCommon()) return;
    exposure.expected = true;
    removeErrorHandlers();
  };
}
