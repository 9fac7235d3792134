import { Worker } from 'node:worker_threads';

/**
 * Evaluates an expression in another thread, and posts why that failed, or null. Any message ends it.
 * It is text so that a bundled server needs no file for it.
 */
const INSPECTOR = `
  const { parentPort, workerData: { title, expression } } = require('node:worker_threads');
  const session = new (require('node:inspector').Session)();
  const params = { expression, includeCommandLineAPI: true };
  const message = JSON.stringify({ id: 1, method: 'Runtime.evaluate', params });
  session.connectToMainThread();
  parentPort.once('message', () => session.disconnect());
  session.on('NodeWorker.attachedToWorker', ({ params: { sessionId, workerInfo } }) => {
    if (workerInfo.title.startsWith(title)) session.post('NodeWorker.sendMessageToWorker', { sessionId, message });
  });
  session.on('NodeWorker.receivedMessageFromWorker', ({ params }) => {
    const { id, error, result } = JSON.parse(params.message);
    if (id === 1) parentPort.postMessage(error?.message ?? result.exceptionDetails?.exception?.description ?? null);
  });
  session.post('NodeWorker.enable', { waitForDebuggerOnStart: false }, error => {
    if (error) parentPort.postMessage(error.message);
  });`;

/**
 * Has a thread write its own heap snapshot, by an inspector call that interrupts a busy task.
 *
 * The two shorter ways can crash the process. The stream of `Worker.getHeapSnapshot` does if its thread goes
 * before it is read. A session on the main thread does if any thread exits while Node lists them for it, so the
 * session gets a thread of its own.
 */
export async function snapshotThread(worker: Worker, path: string): Promise<void> {
  const gone = new Error('The thread exited before its snapshot was written.');
  if (worker.threadId < 0) throw gone;
  const workerData = {
    // The inspector's `workerId` is a number of its own, so the thread is known by its title.
    title: `[worker ${worker.threadId}]`,
    expression: `require('node:v8').writeHeapSnapshot(${JSON.stringify(path)})`,
  };
  const inspector = new Worker(INSPECTOR, { eval: true, execArgv: [], env: {}, workerData });
  const ended = new Promise(resolve => inspector.once('exit', resolve));
  let onExit = (): void => {};
  try {
    await new Promise<void>((resolve, reject) => {
      onExit = () => reject(gone);
      worker.once('exit', onExit);
      inspector.on('error', reject);
      inspector.once('message', (failure: string | null) =>
        failure ? reject(new Error(failure)) : resolve(),
      );
    });
  } finally {
    worker.off('exit', onExit);
    inspector.postMessage('end');
    await ended;
  }
}
