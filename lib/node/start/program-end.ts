// Stops the workers that a program leaves behind, once it has nothing else to do.
import { platform, type Resident } from '../../platform/platform.js';
import { outsideZone } from '../../platform/zone.js';
import { LastRound } from './last-round.js';

/**
 * A teardown may use a pool that has stopped, whose new thread then needs stopping too. So may an unreferenced timer,
 * each time anew, so what is alive after this many passes is left.
 */
const MAX_PASSES = 3;

/** Marks the listener, so that every copy of this package uses the same one. Two would take each other for work. */
const JOIN = Symbol.for('rxthreads.programEnd');

type Listener = (() => void) & { [JOIN]?: typeof stopAtEnd };

class ProgramEnd {
  /** In the order in which they were started. */
  readonly #residents = new Set<Resident>();
  /** Those that this pass has yet to stop. */
  readonly #due = new Set<Resident>();
  readonly #stopping = new Set<Resident>();
  readonly #keepAlive = platform.keepAlive();
  readonly #lastRound = new LastRound(() => this.#stopNext());
  #passes = 0;

  readonly listener: Listener = Object.assign(() => this.#lastRound.hear(), {
    [JOIN]: (resident: Resident) => this.#add(resident),
  });

  #add(resident: Resident): () => void {
    this.#residents.add(resident);
    return () => this.#remove(resident);
  }

  #remove(resident: Resident): void {
    if (!this.#residents.delete(resident)) return;
    this.#due.delete(resident);
    this.#stopping.delete(resident);
    if (this.#stopping.size === 0) this.#keepAlive(false);
    // Once the stop has begun the listener stays, as it counts the passes.
    if (this.#residents.size === 0 && this.#passes === 0) process.off('beforeExit', this.listener);
  }

  /** Called each time that the event loop has run dry, so no task or call has a subscriber. */
  #stopNext(): void {
    if (this.#due.size === 0 && this.#passes < MAX_PASSES) {
      this.#passes++;
      for (const resident of this.#residents) this.#due.add(resident);
    }
    for (const resident of nextToStop([...this.#due])) {
      this.#due.delete(resident);
      this.#stopping.add(resident);
      this.#keepAlive(true);
      resident.endWithProgram();
    }
  }
}

/** An actor outlives whoever may have been given it: any pool's thread, and any actor that was started after it. */
function nextToStop(residents: Resident[]): Resident[] {
  const threads = residents.filter(({ owner }) => owner === 'pool');
  return threads.length > 0 ? threads : residents.slice(-1);
}

function listen(): Listener {
  const { listener } = new ProgramEnd();
  // First, so that it sees what the program's own listeners begin.
  outsideZone(() => process.prependListener('beforeExit', listener));
  return listener;
}

export function stopAtEnd(resident: Resident): () => void {
  const listeners = process.listeners('beforeExit') as Listener[];
  const listener = listeners.find(candidate => candidate[JOIN]) ?? listen();
  return listener[JOIN]!(resident);
}
