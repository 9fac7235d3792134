// A thread's `process.stdout` has no `fd`, and code such as Pyodide writes to nothing else. A thread is lent its
// parent's, unless its output is redirected, as what is written there would miss the stream.
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';

const KEY = 'rxthreads.descriptors';

interface Descriptors {
  stdout?: number;
  stderr?: number;
}

/** Calls `start`, whose thread can then call `takeDescriptors`. */
export function lendDescriptors<T>(redirects: { stdout?: unknown; stderr?: unknown }, start: () => T): T {
  setEnvironmentData(KEY, {
    stdout: redirects.stdout ? undefined : process.stdout.fd,
    stderr: redirects.stderr ? undefined : process.stderr.fd,
  } satisfies Descriptors);
  try {
    return start();
  } finally {
    setEnvironmentData(KEY, undefined);
  }
}

export function takeDescriptors(): Descriptors {
  const descriptors = getEnvironmentData(KEY) as Descriptors | undefined;
  // This thread's own threads would inherit them.
  setEnvironmentData(KEY, undefined);
  return descriptors ?? {};
}
