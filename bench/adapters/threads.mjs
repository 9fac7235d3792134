import { Worker, Thread, spawn } from 'threads';

function startThread() {
  const worker = new Worker('../workers/threads.mjs');
  // Every call in flight adds a listener.
  worker.setMaxListeners(0);
  return spawn(worker);
}

/** Calls its threads in turn. Its own `Pool` waits for a timer before each task, which is far slower. */
export async function open({ threads }) {
  const proxies = await Promise.all(Array.from({ length: threads }, startThread));
  let turn = 0;

  return {
    task: name => value => proxies[turn++ % threads][name](value),
    stream: (last, onProgress) =>
      new Promise((resolve, reject) => proxies[0].count(last).subscribe(onProgress, reject, resolve)),
    close: () => Promise.all(proxies.map(proxy => Thread.terminate(proxy))),
  };
}
