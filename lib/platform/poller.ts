import { platform } from './platform.js';
import { reportLater } from './shield.js';
import { Slice } from './slice.js';

/** How long to keep looking for a reply before relying on a message to announce it. */
const LOOK_MS = 0.05;

/** Something that replies can be read from. */
export interface Source {
  /** Delivers waiting replies until the slice is spent, or all of them. False if there were none. */
  drain(slice?: Slice): boolean;
  /** Arranges for the next reply to call `Poller.watch`. False if one is already waiting. */
  sleep(): boolean;
  /** Asked after a drain. True if it will call `Poller.watch` itself, when more replies have gathered. */
  rest?(): boolean;
  /** When the poller last had reason to expect a reply; 0 while it is not watching. The poller writes it. */
  heardAt: number;
}

/**
 * Reads workers' replies, one slice of time for each turn of the event loop. Only sources that were heard
 * from lately are read, so idle threads cost nothing.
 */
export class Poller {
  /** Whether a core is free for looking again at once. Each look is a turn of the event loop. */
  keepsLooking = false;
  readonly #watched: Source[] = [];
  readonly #slice = new Slice();
  #scheduled = false;

  /**
   * @param afterReplies called after each batch that was read
   * @param atRest called when there is nothing more to watch
   */
  constructor(
    private readonly afterReplies = (): void => {},
    private readonly atRest = (): void => {},
  ) {}

  /** While true, the poller keeps the event loop turning, and `atRest` is still to come. */
  get busy(): boolean {
    return this.#scheduled;
  }

  watch(source: Source): void {
    if (source.heardAt === 0) this.#watched.push(source);
    source.heardAt = Infinity;
    this.#schedule();
  }

  /** For a reply that came as an event. Waiting a turn would cost as much as its journey did, so it waits only if this turn's time is up. */
  heard(source: Source): void {
    if (source.heardAt === 0 && this.#slice.step()) this.#read(source);
    if (!source.sleep()) this.watch(source);
  }

  /** Reads for one slice of time, for a timer that must not act on stale news. */
  readNow(source: Source): void {
    this.#slice.begin();
    this.#read(source);
    this.watch(source);
  }

  /** A source moves past a reply before it delivers it, so after an exception the next one is read as usual. */
  #read(source: Source): boolean {
    try {
      if (!source.drain(this.#slice)) return false;
      this.afterReplies();
    } catch (error) {
      reportLater(error);
    }
    return true;
  }

  #schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    platform.defer(this.#tick);
  }

  readonly #tick = (): void => {
    const watched = this.#watched;
    const now = this.#slice.begin();
    // Each source delivers at least one reply however late it is, so a flood can't starve its neighbours.
    for (let i = 0; i < watched.length; i++) {
      const source = watched[i];
      if (this.#read(source)) {
        source.heardAt = Infinity;
        if (!source.rest?.()) continue;
      } else {
        if (source.heardAt > now) source.heardAt = now;
        if ((this.keepsLooking && now - source.heardAt < LOOK_MS) || !source.sleep()) continue;
      }
      source.heardAt = 0;
      // The last source takes this place, and is read next.
      watched[i] = watched[watched.length - 1];
      watched.pop();
      i--;
    }
    this.#scheduled = false;
    if (watched.length > 1) watched.push(watched.shift()!);
    if (watched.length > 0) this.#schedule();
    else this.atRest();
  };
}
