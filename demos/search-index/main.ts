// A search index that lives in a worker. When the worker crashes, `retry` builds another from the page's own words.
import {
  defer,
  filter,
  fromEvent,
  map,
  merge,
  mergeMap,
  retry,
  startWith,
  switchMap,
  tap,
  type Observable,
} from 'rxjs';
import { spawn, type Actor } from 'rxthreads';
import type { SearchIndex } from './search-index.js';

const element = (id: string): HTMLInputElement => document.getElementById(id) as HTMLInputElement;
const [query, add, crash] = ['query', 'add', 'crash'].map(element);
const [size, status, message, matches] = ['size', 'status', 'message', 'matches'].map(element);
const typed = (): string => query.value.trim().toLowerCase();

let words: string[] = [];
let builds = 0;

async function loadWords(): Promise<void> {
  const response = await fetch(new URL('../../node_modules/word-list/words.txt', import.meta.url));
  if (!response.ok) throw new Error(`The server answered ${response.status}`);
  words = (await response.text()).split('\n');
}

const index$ = defer(() => {
  showUnready(builds === 0 ? 'Building the index…' : 'The worker crashed. Rebuilding…');
  const worker = (): Worker => new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
  return spawn<typeof SearchIndex>(worker, { class: 'SearchIndex', args: [words] });
});

function showUnready(reason: string): void {
  status.textContent = reason;
  add.disabled = crash.disabled = true;
}

function showMatches(found: string[]): void {
  message.textContent = typed() && found.length === 0 ? `Nothing found for “${typed()}”.` : '';
  matches.replaceChildren(
    ...found.map(word => Object.assign(document.createElement('li'), { textContent: word })),
  );
}

/** Everything that the page does with one index. */
function use({ tasks }: Actor<SearchIndex>): Observable<unknown> {
  builds++;
  status.textContent = `Ready, after build ${builds}`;
  add.disabled = crash.disabled = false;
  const added$ = fromEvent(add, 'click').pipe(
    map(typed),
    filter(word => word !== '' && !words.includes(word)),
    tap(word => words.push(word)),
    mergeMap(word => tasks.add(word)),
  );
  return merge(
    tasks.size().pipe(tap(count => (size.textContent = count.toLocaleString('en')))),
    merge(fromEvent(query, 'input'), added$).pipe(
      startWith(null),
      switchMap(() => tasks.search(typed())),
      tap(showMatches),
    ),
    fromEvent(crash, 'click').pipe(mergeMap(() => tasks.crash())),
  );
}

// `retry` comes last, as a crash fails the open calls too. It gives up on a worker that never answers.
const running$ = index$.pipe(switchMap(use), retry({ count: 3, delay: 100, resetOnSuccess: true }));

loadWords().then(
  () =>
    running$.subscribe({
      error: (error: Error) => showUnready(`The index could not be built. ${error.message}`),
    }),
  (error: Error) => showUnready(`The word list could not be loaded. Reload to try again. (${error.message})`),
);
