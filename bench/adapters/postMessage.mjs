import { Worker } from 'node:worker_threads';

function startThread() {
  const worker = new Worker(new URL('../workers/postMessage.mjs', import.meta.url));
  // A thread answers in the order that it was asked, so messages need no ids.
  const waiting = [];
  const thread = {
    onProgress: undefined,
    call: (name, value, transferList) =>
      new Promise(resolve => {
        waiting.push(resolve);
        worker.postMessage([name, value], transferList);
      }),
    terminate: () => worker.terminate(),
  };
  worker.on('message', message => {
    if (typeof message === 'number') thread.onProgress(message);
    else waiting.shift()(message[0]);
  });
  return thread;
}

/** The least that can be written by hand: threads called in turn, with no queue, errors or cancellation. */
export function open({ threads }) {
  const all = Array.from({ length: threads }, startThread);
  const [first] = all;
  let turn = 0;

  return {
    task: name => value => all[turn++ % threads].call(name, value),
    stream(last, onProgress) {
      first.onProgress = onProgress;
      return first.call('count', last);
    },
    bounce: buffer => first.call('bounce', buffer, [buffer]),
    close: () => Promise.all(all.map(thread => thread.terminate())),
  };
}
