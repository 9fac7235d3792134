// Node emits `beforeExit` in rounds, until one makes no work, and then exits. To act after that round, the event loop must
// be kept for one more turn before the round is known to be the last. That makes further rounds, which the program must
// not hear.
import { setImmediate } from 'node:timers';
import { unfaked } from '../../platform/platform.js';
import { IS_BUN, IS_DENO } from '../common/runtime.js';

const immediate = unfaked('setImmediate', setImmediate);

/** Work that may be over within one turn. Anything longer shows itself by a second turn. */
const BRIEF_WORK = /^(Timeout|Immediate|FSReq|(FileHandle)?CloseReq)/;

/**
 * Work that is seen only after the extra turn may be that of an unreferenced timer, which the turn itself let fire. If that
 * happened in every round the program would never end, so after this many in a row one round gets no extra turn.
 */
const MAX_DOUBTFUL_ROUNDS = 20;

const hasBriefWork = (): boolean => process.getActiveResourcesInfo().some(name => BRIEF_WORK.test(name));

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
      afterPromises(() => this.#probe());
    }
  }

  #probe(): void {
    if (hasBriefWork() || this.#doubtfulRounds >= MAX_DOUBTFUL_ROUNDS) {
      this.#doubtfulRounds = 0;
      this.#state = 'running';
    } else immediate(() => this.#takeExtraTurn());
  }

  #takeExtraTurn(): void {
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
    if (hasBriefWork()) goOn();
    else immediate(goOn).unref();
  }
}
