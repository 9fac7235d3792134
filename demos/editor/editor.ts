import { exhaustMap, fromEvent, interval, map, merge, startWith, take, type Observable } from 'rxjs';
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
  '```regex runaway\n^(\\w+\\s?)+$\nThis sentence would keep a thread busy for longer than anyone can wait!\n```\n\n';
/** Finds that block after edits too. If its closing fence is gone, it ends at a blank line. */
const RUNAWAY_BLOCK = /^```regex runaway.*\n([^`]*```\n|(.+\n)*)\n?/m;

const area = document.querySelector('textarea')!;
const runaway = document.querySelector('#runaway')!;
area.defaultValue = sample + `\n${sample.slice(sample.lastIndexOf('## '))}`.repeat(REPEATS);

/** The text as it is now, and after each change. Back restores the text before `pageshow`, with no `input` event. */
export const edit$: Observable<Edit> = merge(fromEvent(area, 'input'), fromEvent(window, 'pageshow')).pipe(
  startWith(undefined),
  map(() => ({ text: area.value, at: performance.now() })),
);

// Restored text is scrolled to its top, but has the caret at its end.
fromEvent<PageTransitionEvent>(window, 'pageshow').subscribe(({ persisted }) => {
  if (!persisted) area.setSelectionRange(0, 0);
});

function replace(start: number, length: number, text: string): void {
  area.setRangeText(text, start, start + length, 'end');
  area.dispatchEvent(new Event('input'));
}

/** Inserts near the top, and scrolls there. */
function insert(start: number, text: string): void {
  replace(start, 0, text);
  area.scrollTop = 0;
}

/** Where the text below the title begins, past the runaway if that is there. */
function body(): number {
  const start = /^.*\n\n/.exec(area.value)?.[0].length ?? 0;
  const block = RUNAWAY_BLOCK.exec(area.value);
  return block?.index === start ? start + block[0].length : start;
}

fromEvent(document.querySelector('#type')!, 'click')
  .pipe(exhaustMap(() => interval(KEY_MS).pipe(take(SENTENCE.length))))
  .subscribe(key => insert(body() + key, SENTENCE[key]));

fromEvent(runaway, 'click').subscribe(() => {
  const block = RUNAWAY_BLOCK.exec(area.value);
  if (block) replace(block.index, block[0].length, '');
  else insert(body(), RUNAWAY);
});

edit$.subscribe(({ text }) => {
  runaway.textContent = RUNAWAY_BLOCK.test(text) ? 'Remove the runaway' : 'Insert a runaway';
});
