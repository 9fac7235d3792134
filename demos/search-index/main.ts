// A search index that lives in a worker. When the worker crashes, `retry` builds another from the page's own words.
import {
  defer,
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
const [query, add, crash, matches, size, status] = ['query', 'add', 'crash', 'matches', 'size', 'status'].map(
  element,
);
const typed = (): string => query.value.trim().toLowerCase();

const list = await fetch(new URL('../../node_modules/word-list/words.txt', import.meta.url));
const words = (await list.text()).split('\n');
let builds = 0;

const index$ = defer(() => {
  status.textContent = builds++ === 0 ? 'Building the index…' : 'The worker crashed. Rebuilding…';
  add.disabled = crash.disabled = true;
  const worker = (): Worker => new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
  return spawn<typeof SearchIndex>(worker, { class: 'SearchIndex', args: [words] });
});

function show(found: string[]): void {
  matches.replaceChildren(
    ...found.map(word => Object.assign(document.createElement('li'), { textContent: word })),
  );
}

/** Everything that the page does with one index. */
function use({ tasks }: Actor<SearchIndex>): Observable<unknown> {
  status.textContent = `Ready, after build ${builds}`;
  add.disabled = crash.disabled = false;
  const added$ = fromEvent(add, 'click').pipe(
    map(typed),
    mergeMap(word => (word && !words.includes(word) ? (words.push(word), tasks.add(word)) : [])),
  );
  return merge(
    tasks.size().pipe(tap(count => (size.textContent = count.toLocaleString('en')))),
    merge(fromEvent(query, 'input'), added$).pipe(
      startWith(null),
      switchMap(() => tasks.search(typed())),
      tap(show),
    ),
    fromEvent(crash, 'click').pipe(mergeMap(() => tasks.crash())),
  );
}

// `retry` comes last, as a crash fails the open calls too.
index$.pipe(switchMap(use), retry({ delay: 100 })).subscribe();
