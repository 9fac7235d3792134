import { finalize, fromEvent, retry, startWith, switchMap, tap } from 'rxjs';
import { spawnShared, supervise } from 'rxthreads';
import type * as Notes from './notes.js';
import * as view from './view.js';

let isHost = false;

/** Only the host's tab starts a worker. */
function startWorker(): Worker {
  isHost = true;
  return new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
}

const notes$ = spawnShared<typeof Notes>('notes', startWorker, { setup: { task: 'open' } });
const notes = supervise(notes$.pipe(finalize(() => (isHost = false))));
notes.status$.subscribe(status => view.showStatus(status, isHost));

fromEvent(view.search, 'input')
  .pipe(
    startWith(null),
    switchMap(() => notes.tasks.watch(view.search.value.trim())),
    // The query fails when the host's tab closes or its worker crashes. It only reads, so it is safe to ask again.
    retry({ count: 1, resetOnSuccess: true }),
    // If no tab could take over, say why and keep trying.
    tap({ error: view.showReadError }),
    retry({ delay: 2000 }),
  )
  .subscribe(found => view.showNotes(found, remove));

function remove(id: number): void {
  view.showAlert('');
  notes.tasks.remove(id).subscribe({
    error: (error: Error) => view.showAlert(`The note may not have been deleted. ${error.message}`),
  });
}

// A note stays in the field until it is saved, and the field outlasts a reload.
view.draft.value ||= sessionStorage.getItem('draft') ?? '';
view.draft.addEventListener('input', () => sessionStorage.setItem('draft', view.draft.value));

view.form.addEventListener('submit', event => {
  event.preventDefault();
  view.showAlert('');
  view.showSaving(true);
  notes.tasks
    .add(view.draft.value.trim())
    .pipe(finalize(() => view.showSaving(false)))
    .subscribe({
      complete: () => {
        view.draft.value = '';
        sessionStorage.removeItem('draft');
      },
      // A write that failed may have been made, so whether to send it again is left to the writer.
      error: (error: Error) => view.showAlert(`The note may not have been saved. ${error.message}`),
    });
});
