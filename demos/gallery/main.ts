import {
  animationFrameScheduler,
  auditTime,
  fromEvent,
  map,
  merge,
  mergeMap,
  range,
  startWith,
  switchMap,
  type Observable,
} from 'rxjs';
import { createPool } from 'rxthreads';
import type * as Tasks from './tasks.js';
import { addTile } from './tile.js';

const SAMPLES = 300;

const { tasks } = createPool<typeof Tasks>(
  () => new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' }),
);

const list = document.querySelector('ul')!;
const picker = document.querySelector('input')!;
const clicksOf = (id: string): Observable<Event> => fromEvent(document.getElementById(id)!, 'click');

function takePicked(): File[] {
  const files = Array.from(picker.files!);
  // Or choosing the same files again would be no change.
  picker.value = '';
  return files;
}

const dropped$ = fromEvent<DragEvent>(document, 'drop').pipe(
  map(event => Array.from(event.dataTransfer!.files)),
);
const picked$ = fromEvent(picker, 'change').pipe(map(takePicked));

const fileTiles$ = merge(dropped$, picked$).pipe(
  mergeMap(files => files),
  mergeMap(file => addTile(list, file.name, tasks.thumbnail(file))),
);

const sampleTiles$ = clicksOf('samples').pipe(
  mergeMap((_click, round) => range(round * SAMPLES + 1, SAMPLES)),
  mergeMap(number => addTile(list, `Sample ${number}`, tasks.thumbnailOfSample(number))),
);

function showCounts(): void {
  const describe = (status: string): string =>
    `${list.querySelectorAll(`[data-status=${status}]`).length} ${status}`;
  document.querySelector('output')!.textContent = ['queued', 'running', 'done', 'failed']
    .map(describe)
    .join(', ');
}

// Clearing unsubscribes from every tile, which cancels the tasks that are left.
clicksOf('clear')
  .pipe(
    startWith('the start'),
    switchMap(() => {
      list.replaceChildren();
      return merge(fileTiles$, sampleTiles$).pipe(startWith('no tile'));
    }),
    auditTime(0, animationFrameScheduler),
  )
  .subscribe(showCounts);

clicksOf('choose').subscribe(() => picker.click());

for (const type of ['dragover', 'dragleave', 'drop']) {
  document.addEventListener(type, event => {
    // Or the browser would open the file in place of this page.
    event.preventDefault();
    document.body.classList.toggle('dragging', type === 'dragover');
  });
}
