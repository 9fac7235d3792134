// Type-ahead fuzzy search over 274,000 words. Each keystroke terminates the search before it.
import { concatMap, from, lastValueFrom, map, switchMap, tap, timer } from 'rxjs';
import { createPool } from 'rxthreads';
import { bar, draw, keep, measure } from './support/terminal.js';
import * as Tasks from './tasks/search.js';

/** What is in the search box, and how many ms after the keystroke before. */
const KEYSTROKES: [string, number][] = [
  ['par', 0],
  ['para', 130],
  ['paral', 1600],
  ['parale', 150],
  ['paralel', 170],
  ['paralelism', 1700],
];

async function main(): Promise<void> {
  await using pool = createPool<typeof Tasks>(require.resolve('./tasks/search'), {
    minThreads: 2,
    maxThreads: 2,
  });
  await pool.ready();
  console.log('Replaying keystrokes through switchMap:\n');

  const query$ = from(KEYSTROKES).pipe(concatMap(([query, delay]) => timer(delay).pipe(map(() => query))));
  const matches$ = query$.pipe(switchMap(query => pool.tasks.search(query).pipe(display(query))));
  const threaded = await measure(() => lastValueFrom(matches$));

  const [query] = KEYSTROKES[KEYSTROKES.length - 1];
  const inline = await measure(() => [...Tasks.search(query)]);
  console.log(`\nBest matches for "${query}": ${threaded.value.best.join(', ')}`);
  console.log(
    `Worst stall of the main thread: ${threaded.stall} ms, against ${inline.stall} ms for that search inline`,
  );
}

function display(query: string): ReturnType<typeof tap<Tasks.Matches>> {
  let latest: Tasks.Matches | undefined;
  const line = (text: string): string => `${query.padEnd(11)}${bar(latest?.done ?? 0)}  ${text}`;
  return tap({
    next: matches => draw(line((latest = matches).best.join(' '))),
    complete: () => keep(line(latest!.best.join(' '))),
    unsubscribe: () =>
      keep(line(latest ? 'stale: its thread was terminated' : 'stale: dropped before it began')),
  });
}

void main();
