import { catchError, EMPTY, finalize, switchMap, tap, type Observable } from 'rxjs';
import { createPool, latestMap } from 'rxthreads';
import { edit$, type Edit } from './editor.js';
import { showPreview } from './preview.js';
import { mode$, Scoreboard, type Mode } from './scoreboard.js';
import type * as Tasks from './tasks.js';

/** Each mode gets a new pool, so that none profits from the threads that another has warmed. */
function previews(mode: Mode): Observable<string> {
  const board = new Scoreboard(mode);
  const pool = createPool<typeof Tasks>(
    () => {
      board.threadStarted();
      return new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
    },
    { maxThreads: 2, grace: mode === 'auto' ? 'auto' : 0 },
  );
  const render = ({ text, at }: Edit): Observable<string> =>
    pool.tasks.render(text).pipe(
      tap(() => board.shown(at)),
      // An error that reached the outer pipe would end it, and no later key would be rendered.
      catchError((error: Error) => {
        board.failed(error);
        return EMPTY;
      }),
    );

  return edit$.pipe(
    tap(({ at }) => board.edited(at)),
    mode === 'latest' ? latestMap(render, { patience: 3000 }) : switchMap(render),
    finalize(() => {
      board.close();
      void pool.close({ force: true });
    }),
  );
}

mode$.pipe(switchMap(previews)).subscribe(showPreview);
