// What a thread and its owner share in order to stop it safely. docs/architecture.md tells the whole story.

const enum Word {
  /** The bits of `Native`, and below them how many things an addon has under way. */
  Native,
  /** How many things the thread would have to tidy up: children, files that are being opened or closed, and threads. */
  Untidy,
  /** A `Stage`. The thread writes it. */
  Stage,
  /** Becomes 1 when the thread is asked to stop. The thread sleeps on it. */
  Bell,
  /** Becomes 1 when the thread begins to exit unasked, or has exited. The owner sleeps on it. */
  Exiting,
  /** Linux's id for the thread, or 0. */
  SystemId,
  /** 1 if it may have children that it did not see being spawned, as an addon's. */
  UnseenChildren,
  /** The process ids of its children, with 0 for a free place. */
  Children,
}

const MAX_CHILDREN = 249;

/** They share one word, so that the thread can't enter an addon unseen by an owner that is about to terminate it. */
const enum Native {
  Asked = 1 << 30,
  Terminating = 1 << 29,
  Holds = Terminating - 1,
}

/** A reason why terminating the thread could abort the program. Its value is what it adds to the count. */
export const enum Hold {
  /** Asynchronous work of an addon, from its creation to the end of its callback. */
  Work = 1,
  /** A call of an addon's function that has not returned. */
  Call = 1 << 20,
}

export const enum Stage {
  Running,
  /** Its event loop has heard that it must stop, or it is exiting of its own accord. It waits for what it holds. */
  Stopping,
  /** It holds nothing, and runs no more of the user's code. */
  Stopped,
}

/** One thread's state. The thread and its owner each make one over the same memory. */
export class StopState {
  readonly #words: Int32Array;

  constructor(readonly memory = new SharedArrayBuffer((Word.Children + MAX_CHILDREN) * 4)) {
    this.#words = new Int32Array(memory);
  }

  /** From now on the thread begins nothing that would have to be waited for. */
  ask(): void {
    Atomics.or(this.#words, Word.Native, Native.Asked);
    this.#ring(Word.Bell);
  }

  get asked(): boolean {
    return (Atomics.load(this.#words, Word.Native) & Native.Asked) !== 0;
  }

  whenAsked(callback: () => void): void {
    this.#whenRung(Word.Bell, callback);
  }

  announceExit(): void {
    this.stage = Stage.Stopping;
    this.#ring(Word.Exiting);
  }

  whenExiting(callback: () => void): void {
    this.#whenRung(Word.Exiting, callback);
  }

  #ring(word: Word): void {
    Atomics.store(this.#words, word, 1);
    Atomics.notify(this.#words, word);
  }

  /** Calls back from the event loop, which it does not keep alive. */
  #whenRung(word: Word, callback: () => void): void {
    const { value } = (Atomics as unknown as AsyncAtomics).waitAsync(this.#words, word, 0);
    void Promise.resolve(value).then(callback);
  }

  /** Call after `ask`. True if terminating the thread is safe, and it then stays so. */
  commitToTerminate(): boolean {
    const before = Atomics.compareExchange(
      this.#words,
      Word.Native,
      Native.Asked,
      Native.Asked | Native.Terminating,
    );
    return before === Native.Asked || (before & Native.Terminating) !== 0;
  }

  get terminating(): boolean {
    return (Atomics.load(this.#words, Word.Native) & Native.Terminating) !== 0;
  }

  /** @returns whether the thread had been asked to stop */
  hold(reason: Hold): boolean {
    return Atomics.add(this.#words, Word.Native, reason) >= Native.Asked;
  }

  /** @returns whether the thread has been asked to stop */
  release(reason: Hold): boolean {
    return Atomics.sub(this.#words, Word.Native, reason) >= Native.Asked;
  }

  /** Takes away what the state of an inner thread counts, which was counted here too. */
  dropHoldsOf(inner: StopState): void {
    Atomics.sub(this.#words, Word.Native, Atomics.load(inner.#words, Word.Native) & Native.Holds);
  }

  get held(): boolean {
    return (Atomics.load(this.#words, Word.Native) & Native.Holds) !== 0;
  }

  get inNativeCall(): boolean {
    return (Atomics.load(this.#words, Word.Native) & Native.Holds) >= Hold.Call;
  }

  countUntidy(change: 1 | -1): void {
    Atomics.add(this.#words, Word.Untidy, change);
  }

  get untidy(): boolean {
    return Atomics.load(this.#words, Word.Untidy) > 0;
  }

  get stage(): Stage {
    return Atomics.load(this.#words, Word.Stage);
  }

  set stage(stage: Stage) {
    Atomics.store(this.#words, Word.Stage, stage);
  }

  get systemId(): number {
    return Atomics.load(this.#words, Word.SystemId);
  }

  set systemId(id: number) {
    Atomics.store(this.#words, Word.SystemId, id);
  }

  get hasUnseenChildren(): boolean {
    return Atomics.load(this.#words, Word.UnseenChildren) === 1;
  }

  expectUnseenChildren(): void {
    Atomics.store(this.#words, Word.UnseenChildren, 1);
  }

  /** The children that the owner must kill if the thread can't. Those beyond `MAX_CHILDREN` are left out. */
  get children(): number[] {
    return [...this.#words.subarray(Word.Children)].filter(pid => pid !== 0);
  }

  addChild(pid: number): void {
    this.#replaceChild(0, pid);
  }

  removeChild(pid: number): void {
    this.#replaceChild(pid, 0);
  }

  #replaceChild(old: number, pid: number): void {
    const place = this.#words.indexOf(old, Word.Children);
    if (place >= 0) Atomics.store(this.#words, place, pid);
  }
}

interface AsyncAtomics {
  waitAsync(words: Int32Array, index: number, value: number): { value: unknown };
}
