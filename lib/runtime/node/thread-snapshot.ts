import { isMainThread, type Worker } from 'node:worker_threads';

interface Evaluation {
  id?: number;
  error?: { message: string };
  result?: { exceptionDetails?: { exception?: { description?: string } } };
}

/**
 * Has a thread write its own heap snapshot, by an inspector call that interrupts a busy task.
 * `Worker.getHeapSnapshot` won't do: its stream crashes the process if the thread goes before it is read.
 */
export async function snapshotThread(worker: Worker, path: string): Promise<void> {
  const { Session } = await import('node:inspector');
  const session = new Session();
  const expression = `require('node:v8').writeHeapSnapshot(${JSON.stringify(path)})`;
  const message = JSON.stringify({
    id: 1,
    method: 'Runtime.evaluate',
    params: { expression, includeCommandLineAPI: true },
  });
  let gone = (): void => {};
  try {
    if (isMainThread) session.connect();
    else session.connectToMainThread();
    await new Promise<void>((resolve, reject) => {
      gone = () => reject(new Error('The thread exited before its snapshot was written.'));
      if (worker.threadId < 0) return gone();
      worker.once('exit', gone);
      session.on('NodeWorker.attachedToWorker', ({ params: { sessionId, workerInfo } }) => {
        // Its `workerId` is a number of the inspector's own.
        if (!workerInfo.title.startsWith(`[worker ${worker.threadId}]`)) return;
        session.post('NodeWorker.sendMessageToWorker', { sessionId, message });
      });
      session.on('NodeWorker.receivedMessageFromWorker', ({ params }) => {
        const { id, error, result } = JSON.parse(params.message) as Evaluation;
        const failure = error?.message ?? result?.exceptionDetails?.exception?.description;
        if (failure) reject(new Error(failure));
        else if (id === 1) resolve();
      });
      session.post('NodeWorker.enable', { waitForDebuggerOnStart: false }, error => error && reject(error));
    });
  } finally {
    worker.off('exit', gone);
    session.disconnect();
  }
}
