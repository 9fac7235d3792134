import {
  filter,
  finalize,
  fromEvent,
  map,
  merge,
  mergeMap,
  pairwise,
  scan,
  startWith,
  takeUntil,
  tap,
  type Observable,
} from 'rxjs';

/** The point in the top left corner, and the size of a pixel. */
export interface View {
  x: number;
  y: number;
  scale: number;
}

/** A place on the screen, such as a mouse's or a finger's event. */
interface Place {
  x: number;
  y: number;
}

type Change = (view: View) => View;

/** Moves what is at one place to another, and multiplies the size of a pixel by `factor`. */
const move =
  (from: Place, to: Place, factor = 1): Change =>
  view => {
    const scale = Math.min(0.01, Math.max(1e-15, view.scale * factor));
    return {
      x: view.x + from.x * view.scale - to.x * scale,
      y: view.y + from.y * view.scale - to.y * scale,
      scale,
    };
  };

const middle = (a: Place, b: Place): Place => ({ x: (a.x + b.x) / 2, y: (a.y + b.y) / 2 });
/** At least 1, so that it can be divided by. */
const distance = (a: Place, b: Place): number => Math.max(1, Math.hypot(a.x - b.x, a.y - b.y));

/** The latest event of each pointer that is down, by its id. */
const pointers = new Map<number, PointerEvent>();

/** One pointer pans. With a second one down, it zooms too. */
function panOrPinch([from, to]: PointerEvent[]): Change {
  const other = [...pointers.values()].find(({ pointerId }) => pointerId !== to.pointerId);
  if (!other) return move(from, to);
  return move(middle(from, other), middle(to, other), distance(from, other) / distance(to, other));
}

/** Follows a pointer until it is lifted. */
function drag(down: PointerEvent): Observable<Change> {
  const events = (type: string): Observable<PointerEvent> =>
    fromEvent<PointerEvent>(window, type).pipe(filter(({ pointerId }) => pointerId === down.pointerId));
  return events('pointermove').pipe(
    startWith(down),
    tap(event => pointers.set(down.pointerId, event)),
    pairwise(),
    map(panOrPinch),
    takeUntil(merge(events('pointerup'), events('pointercancel'))),
    finalize(() => pointers.delete(down.pointerId)),
  );
}

/** The view, as the user drags, pinches, scrolls and resizes. */
export function watchView(canvas: HTMLCanvasElement, first: View): Observable<View> {
  return merge(
    fromEvent<PointerEvent>(canvas, 'pointerdown').pipe(
      filter(({ button }) => button === 0),
      mergeMap(drag),
    ),
    fromEvent<WheelEvent>(canvas, 'wheel', { passive: true }).pipe(
      map(wheel => move(wheel, wheel, Math.exp(wheel.deltaY / 500))),
    ),
    fromEvent(window, 'resize').pipe(map((): Change => view => view)),
  ).pipe(
    scan((view, change) => change(view), first),
    startWith(first),
  );
}
