import { fromEvent, Observable, startWith, switchMap, tap } from 'rxjs';
import type { Task, TaskState } from 'rxthreads';

const template = document.querySelector('template')!;

/** 1 while the element is on screen, and otherwise 0. */
const priorityOf = (element: Element): Observable<number> =>
  new Observable(subscriber => {
    const observer = new IntersectionObserver(entries =>
      subscriber.next(entries.at(-1)!.isIntersecting ? 1 : 0),
    );
    observer.observe(element);
    return () => observer.disconnect();
  });

function imageOf(thumbnail: Blob): HTMLImageElement {
  const image = new Image();
  image.alt = '';
  image.src = URL.createObjectURL(thumbnail);
  image.onload = () => URL.revokeObjectURL(image.src);
  return image;
}

function show(tile: HTMLElement, state: TaskState<never, Blob>): void {
  tile.dataset.status = state.status;
  tile.querySelector('.status')!.textContent = state.status;
  if (state.status === 'done') tile.querySelector('.picture')!.append(imageOf(state.result));
  if (state.status === 'failed') tile.querySelector('.reason')!.textContent = (state.error as Error).message;
}

/** Adds a tile to the list. It runs its task, and again at each press of Retry, for as long as the result is subscribed. */
export function addTile(list: Element, name: string, task: Task<never, Blob>): Observable<unknown> {
  const tile = document.importNode(template.content.querySelector('li')!, true);
  tile.querySelector('.name')!.textContent = name;
  list.append(tile);
  return fromEvent(tile.querySelector('button')!, 'click').pipe(
    startWith('the first try'),
    switchMap(() => task.with({ priority: priorityOf(tile) }).state$),
    tap(state => show(tile, state)),
  );
}
