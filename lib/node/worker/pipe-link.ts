import { readSync, writeSync } from 'node:fs';
import { Socket, type SocketConstructorOpts } from 'node:net';
import { platform } from '../../platform/platform.js';
import { catchUpBy } from '../../transport/protocol/catch-up.js';
import type { Link } from '../../transport/protocol/link.js';
import { Fifo } from '../../platform/fifo.js';
import { COMMANDS_ON_STDIN, Fd, FrameReader, toFrame } from '../common/frames.js';
import { nap, pollUntil } from '../common/nap.js';
import { IS_DENO } from '../common/runtime.js';

const PEEK_MS = 1;

/** Runs a read or a write, and gives -1 if the pipe is not ready for it. */
function attempt(io: () => number): number {
  try {
    return io();
  } catch (error) {
    // Any other failure means that the pool's process is gone.
    return (error as NodeJS.ErrnoException).code === 'EAGAIN' ? -1 : process.exit(1);
  }
}

/**
 * A child's end of its pipes. It writes synchronously, so progress leaves a loop that never yields, and it can
 * read synchronously, so that loop sees credit and cancellation.
 */
export function pipeLink(): Link {
  const commands = process.env[COMMANDS_ON_STDIN] ? Fd.ConfinedCommands : Fd.Commands;
  delete process.env[COMMANDS_ON_STDIN];
  const reader = new FrameReader();
  const buffer = Buffer.allocUnsafeSlow(1 << 16);
  // The listener may run a task, which may read on, so all of a read is queued before any of it is heard.
  const inbox = new Fifo<unknown>();
  let listener: (message: unknown) => void;
  let nextPeek = 0;
  let reads = 0;

  const receive = (length: number): boolean => {
    if (length > 0) for (const message of reader.read(buffer.subarray(0, length))) inbox.push(message);
    const heard = inbox.size > 0;
    while (inbox.size > 0) listener(inbox.shift());
    return heard;
  };
  const onread = {
    buffer,
    callback(length: number) {
      reads++;
      receive(length);
      // False would pause the socket.
      return true;
    },
  };
  new Socket({ fd: commands, readable: true, writable: false, onread } as SocketConstructorOpts)
    .on('close', () => process.exit(1))
    .on('error', () => {});

  const link: Link = {
    copies: true,
    post(message) {
      const frame = toFrame(message);
      for (let sent = 0; sent < frame.length;) {
        const length = attempt(() => writeSync(Fd.Replies, frame, sent));
        if (length < 0) nap(0.1);
        else sent += length;
      }
    },
    listen(next) {
      listener = next;
    },
    pull: () => false,
  };
  // On Windows a synchronous read of an empty pipe would block. Deno lets nothing but the socket read it.
  if (process.platform === 'win32' || IS_DENO) return { ...link, catchUp: catchUpBy(() => reads) };

  const pull = (): boolean => receive(attempt(() => readSync(commands, buffer)));
  return {
    ...link,
    pull,
    peek() {
      const now = platform.now();
      if (now < nextPeek) return;
      nextPeek = now + PEEK_MS;
      pull();
    },
    wait: () => pollUntil(pull),
  };
}
