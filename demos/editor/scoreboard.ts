import { fromEvent, interval, map, startWith, type Observable, type Subscription } from 'rxjs';

export type Mode = 'terminate' | 'auto' | 'latest';

const form = document.querySelector('form')!;
const status = document.querySelector('output')!;

export const mode$: Observable<Mode> = fromEvent(form, 'change').pipe(
  startWith(undefined),
  map(() => new FormData(form).get('mode') as Mode),
);

/** Keeps the figures on one mode's card, from when that mode is chosen. */
export class Scoreboard {
  readonly #card: Element;
  readonly #clock: Subscription = interval(100).subscribe(() => this.#draw());
  #threads = 0;
  #edits = 0;
  #previews = 0;
  #editedAt = 0;
  /** Since when the preview has been behind the text. */
  #staleSince: number | undefined;
  #latency = '–';

  constructor(mode: Mode) {
    this.#card = document.getElementById(mode)!;
  }

  threadStarted(): void {
    this.#threads++;
    this.#draw();
  }

  edited(at: number): void {
    this.#edits++;
    this.#editedAt = at;
    this.#staleSince ??= at;
    this.#draw();
  }

  /** @param editedAt when the text that is now shown was typed */
  shown(editedAt: number): void {
    const now = performance.now();
    this.#previews++;
    this.#latency = `${Math.round(now - editedAt)} ms`;
    this.#staleSince = editedAt === this.#editedAt ? undefined : now;
    this.#draw();
  }

  close(): void {
    this.#clock.unsubscribe();
  }

  #draw(): void {
    const write = (name: string, text: string): void =>
      void (this.#card.querySelector(name)!.textContent = text);
    write('.latency', this.#latency);
    write('.previews', `${this.#previews} of ${this.#edits}`);
    write('.threads', String(this.#threads));

    const since = this.#staleSince;
    status.classList.toggle('stale', since !== undefined);
    status.value =
      since === undefined ? 'Up to date' : `Waiting ${((performance.now() - since) / 1000).toFixed(1)} s`;
  }
}
