import { animationFrames, bufferTime, catchError, EMPTY, from, map, mergeMap, switchMap } from 'rxjs';
import { createPool } from 'rxthreads';
import type * as Tasks from './tasks.js';
import { watchView, type View } from './view.js';

const SIZE = 128;

// With grace, a cancelled tile stops at its next row and its thread is kept.
const pool = createPool<typeof Tasks>(
  () => new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' }),
  { grace: 1000 },
);
const canvas = document.querySelector('canvas')!;
const failure = document.querySelector('#failure')!;
const context = canvas.getContext('2d')!;
const scratch = new OffscreenCanvas(SIZE, SIZE).getContext('2d')!;

/** Every tile of the window from the middle outwards: first as a preview, then in full. */
function tiles(): Tasks.Tile[] {
  const places = [];
  for (let top = 0; top < innerHeight; top += SIZE)
    for (let left = 0; left < innerWidth; left += SIZE) places.push({ left, top, size: SIZE });
  const distance = ({ left, top }: { left: number; top: number }): number =>
    Math.hypot(2 * left + SIZE - innerWidth, 2 * top + SIZE - innerHeight);
  const sorted = places.sort((a, b) => distance(a) - distance(b));
  return [8, 1].flatMap(step => sorted.map(place => ({ ...place, step })));
}

/** Moves the old picture to where it belongs in the new view, until the tiles replace it. */
function reframe(old: View, view: View): void {
  if (canvas.width !== innerWidth || canvas.height !== innerHeight)
    Object.assign(canvas, { width: innerWidth, height: innerHeight });
  const zoom = old.scale / view.scale;
  context.drawImage(
    canvas,
    (old.x - view.x) / view.scale,
    (old.y - view.y) / view.scale,
    canvas.width * zoom,
    canvas.height * zoom,
  );
}

const scale = 0.016 / innerWidth;
let shown: View = { x: -0.7453 - (innerWidth / 2) * scale, y: 0.1127 - (innerHeight / 2) * scale, scale };

watchView(canvas, shown)
  .pipe(
    // A new view unsubscribes from the old one's tiles: the waiting never start, and the running stop.
    switchMap(view => {
      reframe(shown, view);
      shown = view;
      failure.textContent = '';
      return from(tiles()).pipe(
        mergeMap(tile => pool.tasks.paint(view, tile).result$.pipe(map(image => ({ tile, image })))),
        catchError((error: Error) => {
          failure.textContent = `Move the picture to try again. ${error.message}`;
          return EMPTY;
        }),
      );
    }),
  )
  .subscribe(({ tile, image }) => {
    scratch.putImageData(image, 0, 0);
    context.imageSmoothingEnabled = false;
    context.drawImage(scratch.canvas, 0, 0, image.width, image.height, tile.left, tile.top, SIZE, SIZE);
  });

animationFrames()
  .pipe(bufferTime(250))
  .subscribe(frames => {
    const { tasks, threads } = pool.stats();
    // A thread is busy until its cancelled tile has stopped, though that tile no longer counts as running.
    const stopping = threads.busy - tasks.running + threads.stopping;
    const figures = { ...tasks, stopping, fps: frames.length * 4 };
    for (const cell of document.querySelectorAll('dd'))
      cell.textContent = String(figures[cell.id as keyof typeof figures]);
  });
