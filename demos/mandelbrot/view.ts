import {
  fromEvent,
  map,
  merge,
  pairwise,
  scan,
  startWith,
  switchMap,
  takeUntil,
  type Observable,
} from 'rxjs';

/** The point in the top left corner, and the size of a pixel. */
export interface View {
  x: number;
  y: number;
  scale: number;
}

type Change = (view: View) => View;

const zoom =
  ({ clientX, clientY, deltaY }: WheelEvent): Change =>
  view => {
    const scale = Math.min(0.01, Math.max(1e-15, view.scale * Math.exp(deltaY / 500)));
    return { x: view.x + clientX * (view.scale - scale), y: view.y + clientY * (view.scale - scale), scale };
  };

const pan =
  ([from, to]: PointerEvent[]): Change =>
  ({ x, y, scale }) => ({
    x: x - (to.clientX - from.clientX) * scale,
    y: y - (to.clientY - from.clientY) * scale,
    scale,
  });

/** The view, as the user drags, scrolls and resizes. */
export function watchView(canvas: HTMLCanvasElement, first: View): Observable<View> {
  const drags$ = fromEvent<PointerEvent>(canvas, 'pointerdown').pipe(
    switchMap(down =>
      fromEvent<PointerEvent>(window, 'pointermove').pipe(
        startWith(down),
        pairwise(),
        takeUntil(fromEvent(window, 'pointerup')),
      ),
    ),
  );
  return merge(
    drags$.pipe(map(pan)),
    fromEvent<WheelEvent>(canvas, 'wheel', { passive: true }).pipe(map(zoom)),
    fromEvent(window, 'resize').pipe(map((): Change => view => view)),
  ).pipe(
    scan((view, change) => change(view), first),
    startWith(first),
  );
}
