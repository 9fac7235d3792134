import { platform } from '../../platform/platform.js';
import type { Leftovers } from '../../worker/leftovers.js';
import { Children } from './children.js';
import type { Guard } from './guard.js';
import { killTrees } from './process-tree.js';

/** How long a child that has been signalled gets to exit, unless the task's `grace` ends sooner. */
const EXIT_MS = 2000;
const STEP_MS = 2;

/** Ties children and addons' work to the tasks that started them. */
export class NodeLeftovers implements Leftovers {
  halted = false;
  onHalt: (() => void) | undefined;
  readonly #children: Children;
  #open = 0;

  /** @param guard absent in a process, which is killed with its whole tree */
  constructor(private readonly guard: Guard | undefined) {
    this.#children = guard?.children ?? new Children();
    if (guard) {
      guard.onStop = () => {
        this.halted = true;
        this.onHalt?.();
      };
    } else if (process.platform === 'win32') process.on('exit', () => this.#killChildren());
  }

  /** Windows ends a process's children with it, but not a shell's commands, and the pool can't find those afterwards. */
  #killChildren(): void {
    const attached = this.#children.running.filter(child => child.attached);
    killTrees(attached.map(child => child.pid));
  }

  opened(): void {
    this.#open++;
  }

  closed(): void {
    this.#open--;
    if (this.#open > 0) return;
    if (this.#children.hasNew) this.#children.takeNew();
    this.guard?.addons.idle();
  }

  abort(controller: AbortController): void {
    this.#children.aborting = true;
    try {
      controller.abort();
    } finally {
      this.#children.aborting = false;
    }
  }

  get hasNewChildren(): boolean {
    return this.#children.hasNew;
  }

  findStrays(done: (found: boolean) => void): void {
    const strays = this.#children.takeNew().filter(child => child.attached && child.referenced);
    const deadline = platform.now() + EXIT_MS;
    const look = (): void => {
      const running = strays.filter(child => this.#children.isRunning(child));
      const mayYetExit = running.every(child => child.process.killed) && platform.now() < deadline;
      if (running.length > 0 && mayYetExit) platform.timer(look, STEP_MS);
      else done(running.length > 0);
    };
    look();
  }
}
