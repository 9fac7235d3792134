import { takeDescriptors } from '../common/descriptors.js';
import { IS_DENO } from '../common/runtime.js';
import { keepOpen } from './keep-open.js';

type Chunk = string | Uint8Array;
type Done = (error?: Error | null) => void;

/**
 * Reroutes `process.stdout` and `process.stderr`. Node's own streams hold every line after the first until
 * the thread's event loop turns, so a busy thread that is terminated would lose them.
 */
export function captureOutput(write: (stream: 'stdout' | 'stderr', data: Chunk) => void): void {
  const descriptors = takeDescriptors();
  for (const name of ['stdout', 'stderr'] as const) {
    const send = (chunk: Chunk, encoding: BufferEncoding): void =>
      write(
        name,
        typeof chunk === 'string' && !/^utf-?8$/i.test(encoding) ? Buffer.from(chunk, encoding) : chunk,
      );
    const stream = process[name];
    keepOpen(stream);
    const fd = descriptors[name];
    if (fd !== undefined && stream.fd === undefined) Object.assign(stream, { fd });
    stream._write = (chunk: Chunk, encoding: BufferEncoding, done: Done) => {
      send(chunk, encoding);
      done();
    };
    stream._writev = (chunks: { chunk: Chunk; encoding: BufferEncoding }[], done: Done) => {
      for (const { chunk, encoding } of chunks) send(chunk, encoding);
      done();
    };
  }
  // Deno's console bypasses those streams.
  if (IS_DENO)
    Object.assign(
      console,
      new (process.getBuiltinModule('node:console').Console)(process.stdout, process.stderr),
    );
}
