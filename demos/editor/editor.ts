import { exhaustMap, fromEvent, interval, map, startWith, take, type Observable } from 'rxjs';
import sample from './sample.md?raw';

export interface Edit {
  text: string;
  at: number;
}

const SENTENCE = 'Typed at twelve keys a second. ';
const KEY_MS = 80;
const REPEATS = 24;
/** The pattern tries every way to split this line into words before it gives up. */
const RUNAWAY =
  '```regex\n^(\\w+\\s?)+$\nThis sentence would keep a thread busy for longer than anyone can wait!\n```\n\n';

const area = document.querySelector('textarea')!;
const runaway = document.querySelector('#runaway')!;
area.value = sample + `\n${sample.slice(sample.lastIndexOf('## '))}`.repeat(REPEATS);

/** The text as it is now, and after each change. */
export const edit$: Observable<Edit> = fromEvent(area, 'input').pipe(
  startWith(undefined),
  map(() => ({ text: area.value, at: performance.now() })),
);

function replace(start: number, length: number, text: string): void {
  area.setRangeText(text, start, start + length);
  area.dispatchEvent(new Event('input'));
}

/** Where the text below the title begins. */
const body = (): number => /^.*\n\n/.exec(area.value)?.[0].length ?? 0;

fromEvent(document.querySelector('#type')!, 'click')
  .pipe(exhaustMap(() => interval(KEY_MS).pipe(take(SENTENCE.length))))
  .subscribe(key => {
    const start = area.value.startsWith(RUNAWAY, body()) ? body() + RUNAWAY.length : body();
    replace(start + key, 0, SENTENCE[key]);
  });

fromEvent(runaway, 'click').subscribe(() => {
  const start = area.value.indexOf(RUNAWAY);
  if (start < 0) replace(body(), 0, RUNAWAY);
  else replace(start, RUNAWAY.length, '');
});

edit$.subscribe(({ text }) => {
  runaway.textContent = text.includes(RUNAWAY) ? 'Remove the runaway' : 'Insert a runaway';
});
