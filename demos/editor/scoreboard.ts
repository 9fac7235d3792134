import {
  distinctUntilChanged,
  fromEvent,
  interval,
  map,
  merge,
  type Observable,
  type Subscription,
} from 'rxjs';

export type Mode = 'terminate' | 'auto' | 'latest';

const form = document.querySelector('form')!;
const status = document.querySelector('output')!;
const failure = document.querySelector('#failure')!;

/** The chosen mode. It is first read at `pageshow`, by when Back has restored the form. */
export const mode$: Observable<Mode> = merge(fromEvent(window, 'pageshow'), fromEvent(form, 'change')).pipe(
  map(() => new FormData(form).get('mode') as Mode),
  distinctUntilChanged(),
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
  #hasFailed = false;

  constructor(mode: Mode) {
    this.#card = document.getElementById(mode)!;
  }

  threadStarted(): void {
    this.#threads++;
    this.#draw();
  }

  edited(at: number): void {
    this.#edits++;
    this.#hasFailed = false;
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
    this.#hasFailed = false;
    failure.textContent = '';
    this.#draw();
  }

  failed(error: Error): void {
    this.#hasFailed = true;
    failure.textContent = error.message;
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
    if (this.#hasFailed) status.value = 'Failed. The next key tries again.';
    else if (since === undefined) status.value = 'Up to date';
    else status.value = `Waiting ${((performance.now() - since) / 1000).toFixed(1)} s`;
  }
}
