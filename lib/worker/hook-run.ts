import { soon } from '../platform/timers.js';
import type { Hook } from '../transport/protocol/commands.js';
import type { JobEndpoint } from '../transport/protocol/endpoint.js';
import { ReplyKind, type Notice } from '../transport/protocol/replies.js';
import { isObject, tagOf } from '../values/kinds.js';
import { locateUnsendable } from '../values/locate.js';
import { callIn, Context, type Running } from './context.js';
import { Iteration } from './iteration.js';
import type { WorkerScope } from './job.js';
import type { TaskFunction } from './tasks.js';

/**
 * An ordinary function may return a generator as the thread's state. But a compiler for an older target, as Angular's
 * is, turns a generator function into an ordinary one whose generator is a plain object.
 */
function isGeneratorCall(task: TaskFunction, returned: unknown): returned is Generator | AsyncGenerator {
  if (!isObject(returned)) return false;
  if (tagOf(task).endsWith('GeneratorFunction')) return true;
  const isIterable = Symbol.iterator in returned || Symbol.asyncIterator in returned;
  return isIterable && 'next' in returned && 'throw' in returned && tagOf(returned) === 'Object';
}

/** One call of `setup` or `teardown`. */
export class HookRun implements Running {
  /** What the hook returned, or for a generator function, what its generator did. */
  readonly result: Promise<unknown>;
  #resolve!: (value: unknown) => void;
  #reject!: (error: unknown) => void;
  #iteration: Iteration | undefined;
  #ended = false;
  #abandoned = false;

  constructor(
    readonly hook: Hook,
    private readonly endpoint: JobEndpoint,
  ) {
    this.result = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  call(task: TaskFunction, args: unknown[], { state, threadIndex }: WorkerScope): void {
    const context = new Context(this, state, threadIndex);
    const returned = callIn(context, task, context, args);
    if (!isGeneratorCall(task, returned)) {
      Promise.resolve(returned).then(this.#succeed, this.fail);
      return;
    }
    this.#iteration = new Iteration(returned, Symbol.asyncIterator in returned, this.endpoint, {
      isCancelled: () => this.#abandoned || this.#ended,
      resume: step => step(),
      begin: run => callIn(context, run, undefined, []),
      emit: value => this.#emit(value),
      done: value => {
        // A generator that was cut short has made no state.
        if (!this.#abandoned) this.#succeed(value);
      },
      failed: this.fail,
    });
    this.#iteration.read();
  }

  readonly #succeed = (value: unknown): void => {
    this.#ended = true;
    this.#resolve(value);
  };

  readonly fail = (error: unknown): void => {
    this.#ended = true;
    this.#reject(error);
  };

  /** Call after a message, which may have brought credit. The hook may be on the stack. */
  reactSoon(): void {
    if (!this.#ended) soon(() => this.#iteration?.wake());
  }

  /** Stops a generator whose owner has gone, as nothing can terminate the calling thread. */
  abandon(): void {
    this.#abandoned = true;
  }

  get #isHeard(): boolean {
    return this.hook.reports === true && !this.#ended;
  }

  progress(value: unknown): void {
    if (this.#isHeard && !this.endpoint.hasCredit()) this.endpoint.awaitCredit(Infinity, () => false);
    this.#emit(value);
  }

  #emit(value: unknown): void {
    if (!this.#isHeard) return;
    try {
      this.endpoint.send(ReplyKind.Notice, { type: 'progress', value } satisfies Notice);
    } catch (cause) {
      const advice = locateUnsendable(value, 'progress') ?? '';
      this.fail(new Error(`setup's progress can't be sent. ${advice}`.trim(), { cause }));
    }
  }

  /** No one can cancel a hook. */
  isCancelled(): boolean {
    return false;
  }

  signal(): AbortSignal {
    return new AbortController().signal;
  }
}
