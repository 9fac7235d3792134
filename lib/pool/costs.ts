/** How many of a task's first runs on a thread are kept, and how many of those may count as cold. */
const KEPT_RUNS = 8;
const COLD_RUNS = 3;
/** Only so many of a thread's jobs, and of a pool's tasks, are measured. */
const MEASURED_JOBS = 256;
const MEASURED_TASKS = 64;
/** What a first run is taken to lose until there is a warm one to compare it with. It may be loading a library. */
const ASSUMED_MS = 500;
/** A first input that was merely large looks like a cold start, and must not let a runaway hold its thread for long. */
const MAX_WARM_UP_MS = 1500;

/** By target, the ms that its first runs on one thread took. */
export type FirstRuns = Map<string, number[]>;

/** What a thread has run so far. */
export interface Experience {
  readonly ended: number;
  readonly firstRuns: FirstRuns;
}

/** How often a thread has run a task, as far as that matters. */
export const runsOf = ({ ended, firstRuns }: Experience, target: string): number =>
  ended > MEASURED_JOBS ? KEPT_RUNS : (firstRuns.get(target)?.length ?? 0);

/** Measures what a new thread costs: the time to load it, and how much slower its first tasks are. */
export class Costs {
  #load = 0;
  /** For each task whose first runs were cut short, and so not measured: what they are taken to lose. */
  readonly #assumed = new Map<string, number>();
  /** For each task, from the latest thread that has run it at least as often as any before. */
  readonly #firstRuns: FirstRuns = new Map();

  /** The ms that a terminated thread takes to replace. Waiting that long is at worst twice as dear as not waiting. */
  replacement(task = ''): number {
    let warmUp = this.#firstRuns.size === 0 ? ASSUMED_MS : 0;
    for (const target of this.#firstRuns.keys()) warmUp += this.#warmUp(target);
    warmUp = Math.max(warmUp, this.#assumed.get(task) ?? 0);
    return Math.ceil(this.#load + Math.min(warmUp, MAX_WARM_UP_MS));
  }

  /** @param ms what it took to start, load the module and run `setup` */
  loaded(ms: number): void {
    this.#load = this.#load === 0 ? ms : (this.#load + ms) / 2;
  }

  /** A thread has run a new `setup`, as every later one must. */
  setUpAgain(ms: number): void {
    this.#load = Math.max(this.#load, ms);
  }

  ran({ ended, firstRuns }: Experience, target: string, ms: number): void {
    if (ended > MEASURED_JOBS) return;
    const known = this.#firstRuns.get(target);
    const runs = firstRuns.get(target) ?? [];
    if (runs.length === KEPT_RUNS || (!known && this.#firstRuns.size === MEASURED_TASKS)) return;
    firstRuns.set(target, runs);
    runs.push(ms);
    if (runs.length >= (known?.length ?? 0)) this.#firstRuns.set(target, runs);
    if (runs.length > 1 && this.#firstRuns.get(target) === runs) this.#assumed.delete(target);
  }

  /** If first runs keep being cut short, none is ever measured. So each that is gives the next more time. */
  cutShort({ firstRuns }: Experience, target: string): void {
    if (firstRuns.has(target)) return;
    const before = this.#assumed.get(target) ?? (this.#firstRuns.size === 0 ? ASSUMED_MS : 0);
    if (this.#assumed.size === MEASURED_TASKS) this.#assumed.clear();
    this.#assumed.set(target, Math.max(2 * before, ASSUMED_MS, this.#warmUp(target)));
    this.#firstRuns.delete(target);
  }

  /** How much this thread has yet to lose to warming up for a task. */
  coldness(thread: Experience, target: string): number {
    const runs = this.#firstRuns.get(target);
    const count = runsOf(thread, target);
    if (!runs || count >= COLD_RUNS) return 0;
    // Until a warm run has been seen, all of the first one may have been warming up.
    if (runs.length <= COLD_RUNS) return Math.min(runs[0], ASSUMED_MS) * (1 - count / KEPT_RUNS);
    return Math.min(this.#warmUp(target, count), MAX_WARM_UP_MS);
  }

  /** About how long a task takes on this thread, or 0 if that is unknown. */
  runTime(thread: Experience, target: string): number {
    const runs = this.#firstRuns.get(target) ?? [];
    const count = runsOf(thread, target);
    // A first run alone says little of the second, as it may have been loading a library.
    return runs[count] ?? (runs.length > 1 ? runs[runs.length - 1] : Math.min(runs[0] ?? 0, ASSUMED_MS));
  }

  #warmUp(target: string, from = 0): number {
    let sum = 0;
    for (let run = from; run < COLD_RUNS; run++) sum += this.#loss(target, run);
    return sum;
  }

  /** A run is compared with the slowest of the warm ones, so that inputs of varying size seldom pass for coldness. */
  #loss(target: string, run: number): number {
    const runs = this.#firstRuns.get(target);
    if (!runs || run >= Math.min(COLD_RUNS, runs.length)) return 0;
    // A second or third run may be cold too, or share its core with a thread that is loading, so it proves no warmth.
    const least = run === 0 && runs.length <= COLD_RUNS ? Math.min(runs[0], ASSUMED_MS) : 0;
    const warmRuns = runs.slice(Math.min(COLD_RUNS, runs.length - 1));
    return Math.max(least, runs[run] - Math.max(...warmRuns));
  }
}
