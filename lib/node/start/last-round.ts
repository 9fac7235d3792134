// Node emits `beforeExit` in rounds, until one makes no work, and then exits. To act after that round, the event loop must
// be kept for one more turn before the round is known to be the last. That makes further rounds, which the program must
// not hear.
import { AsyncResource, createHook } from 'node:async_hooks';
import { setImmediate } from 'node:timers';
import { unfaked } from '../../platform/platform.js';
import { IS_BUN, IS_DENO } from '../common/runtime.js';

const immediate = unfaked('setImmediate', setImmediate);

/** The active resources that are sure to keep the event loop turning. A stream is listed even when it is idle. */
const SURE_WORK = /^(Timeout|Immediate|FSReqCallback)$/;

/** What calls back without keeping the event loop turning, or else is among the above. */
const NO_OPERATION = /^(PROMISE|TickObject|Microtask|Timeout|Immediate)$/;

/**
 * Work that is seen only after the extra turn may be that of an unreferenced timer, which the turn itself let fire. If that
 * happened in every round the program would never end, so after this many in a row one round gets no extra turn.
 */
const MAX_DOUBTFUL_ROUNDS = 20;

const hasSureWork = (): boolean => process.getActiveResourcesInfo().some(name => SURE_WORK.test(name));

/** Notices an operation, such as a child process or a hash, that is over so soon that it needs no second turn. */
class BriefOperations {
  /** Whether one that began while this watched has called back. */
  seen = false;
  readonly #begun = new Set<number>();
  readonly #hook = createHook({
    init: (id, type, _trigger, resource) => {
      // An `AsyncResource` is the program's own bookkeeping.
      const isOperation = !NO_OPERATION.test(type) && !(resource instanceof AsyncResource);
      if (isOperation) this.#begun.add(id);
    },
    before: id => {
      if (this.#begun.has(id)) this.seen = true;
    },
  }).enable();

  stopWatching(): void {
    this.#hook.disable();
  }
}

/** Calls back once the ticks and the promises that are due have run, before the event loop turns. */
function afterPromises(callback: () => void): void {
  process.nextTick(() => queueMicrotask(() => process.nextTick(callback)));
}

/**
 * Gives each `beforeExit` to `listener` alone. The program's listeners stay in place, so it can still add and remove them.
 * @returns what ends that
 */
function divertRounds(listener: () => void): () => void {
  const emitter = process as { emit: (this: unknown, ...event: unknown[]) => boolean };
  const { emit } = emitter;
  let diverting = true;
  function divert(this: unknown, ...event: unknown[]): boolean {
    if (!diverting || event[0] !== 'beforeExit') return emit.apply(this, event);
    listener();
    return true;
  }
  emitter.emit = divert;
  return () => {
    diverting = false;
    // Another package may have wrapped it since.
    if (emitter.emit === divert) emitter.emit = emit;
  };
}

/** Finds the round of `beforeExit` after which the program would have exited. */
export class LastRound {
  /** It is `probing` from a round that the program hears until it is known whether that round made work. */
  #state: 'running' | 'probing' | 'over' = 'running';
  #doubtfulRounds = 0;

  /** @param onOver called in each round after the last that the program hears */
  constructor(private readonly onOver: () => void) {}

  /** Call it from a listener of `beforeExit`. */
  hear(): void {
    if (IS_BUN || IS_DENO) {
      // These don't tell what work there is, so a program that has listeners of its own is left to end by itself.
      if (process.listenerCount('beforeExit') === 1) this.onOver();
    } else if (this.#state === 'running') {
      this.#state = 'probing';
      const operations = new BriefOperations();
      afterPromises(() => this.#probe(operations));
    }
  }

  #probe(operations: BriefOperations): void {
    if (hasSureWork() || this.#doubtfulRounds >= MAX_DOUBTFUL_ROUNDS) {
      operations.stopWatching();
      this.#doubtfulRounds = 0;
      this.#state = 'running';
    } else immediate(() => this.#takeExtraTurn(operations));
  }

  #takeExtraTurn(operations: BriefOperations): void {
    operations.stopWatching();
    const stopDiverting = divertRounds(() => {
      this.#state = 'over';
      this.onOver();
    });
    const goOn = (): void => {
      if (this.#state === 'over') return;
      stopDiverting();
      this.#doubtfulRounds++;
      this.#state = 'running';
    };
    // An unreferenced immediate runs only if something else makes the loop turn again.
    if (operations.seen || hasSureWork()) goOn();
    else immediate(goOn).unref();
  }
}
