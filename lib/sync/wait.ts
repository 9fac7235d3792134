import { platform } from '../platform/platform.js';
import { at } from '../platform/timers.js';
import { whenAborted } from '../task/abort.js';
import { duration, having, validate } from '../task/validate.js';
import { tagOf } from '../values/kinds.js';
import { Word } from './layout.js';

/**
 * The options of a blocking wait.
 *
 * @example
 * mutex.lock({ timeout: 100 });
 */
export interface WaitOptions {
  /** Most milliseconds to wait before throwing an error named `TimeoutError`. With 0, it tries once. */
  timeout?: number | undefined;
}

/**
 * The options of a wait that is awaited.
 *
 * @example
 * await mutex.lockAsync({ timeout: 100, signal });
 */
export interface AsyncWaitOptions extends WaitOptions {
  /** Ends the wait, which rejects with the signal's reason. */
  signal?: AbortSignal | undefined;
}

/**
 * Tries once. Gives the state to sleep on, or `undefined` for success. Every change wakes all sleepers: with
 * only one woken, that one could be terminated before it acts, and leave the rest asleep.
 * @internal
 */
export type Attempt = () => number | undefined;

const BLOCKING_RULES = { timeout: duration };
const ASYNC_RULES = { timeout: duration, signal: having('an AbortSignal', 'addEventListener') };

const timedOut = (call: string, ms: number): Error =>
  Object.assign(new Error(`${call}() gave up after its timeout of ${ms} ms.`), { name: 'TimeoutError' });

/** @internal */
export function checkSynchronous(call: string, fn: unknown): void {
  if (tagOf(fn) === 'AsyncFunction')
    throw new TypeError(`${call}() would let go at the function's first await. Use ${call}Async().`);
}

let canBlock = false;

/**
 * Throws on a thread that may not block, even if this call would not have had to, so that the mistake shows
 * without contention.
 * @internal
 */
export function checkBlocking(call: string, options: WaitOptions | undefined): void {
  if (options !== undefined) validate(options, BLOCKING_RULES);
  if (canBlock) return;
  try {
    canBlock = Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 1) === 'not-equal';
  } catch {
    throw new Error(`${call}() blocks, which a browser's main thread may not do. Use ${call}Async().`);
  }
}

/** @internal */
export function block(
  call: string,
  words: Int32Array,
  attempt: Attempt,
  { timeout = Infinity }: WaitOptions = {},
): void {
  let deadline: number | undefined;
  for (let state = attempt(); state !== undefined; state = attempt()) {
    const now = platform.now();
    deadline ??= now + timeout;
    if (now >= deadline) throw timedOut(call, timeout);
    Atomics.wait(words, Word.State, state, deadline - now);
  }
}

interface AsyncAtomics {
  waitAsync(words: Int32Array, index: number, value: number): { value: unknown };
}

/** @internal */
export async function waitFor(
  call: string,
  words: Int32Array,
  attempt: Attempt,
  options?: AsyncWaitOptions,
): Promise<void> {
  const { timeout = Infinity, signal } = validate(options, ASYNC_RULES);
  signal?.throwIfAborted();
  let state = attempt();
  if (state === undefined) return;
  const deadline = platform.now() + timeout;
  // A sleeper can't be withdrawn, only woken. The others just look again.
  const wake = (): void => {
    Atomics.notify(words, Word.State);
  };
  // The timer also keeps the process alive, which `waitAsync` does not.
  const clear = at(deadline, wake);
  const leave = signal && whenAborted(signal, wake);
  try {
    for (; state !== undefined; state = attempt()) {
      if (platform.now() >= deadline) throw timedOut(call, timeout);
      await (Atomics as unknown as AsyncAtomics).waitAsync(words, Word.State, state).value;
      signal?.throwIfAborted();
    }
  } finally {
    clear();
    leave?.();
  }
}
