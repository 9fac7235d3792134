import { fromEvent, retry, startWith, switchMap } from 'rxjs';
import { spawnShared, supervise } from 'rxthreads';
import type * as Notes from './notes.js';
import { draft, form, search, showError, showHosting, showNotes, showStatus } from './view.js';

const notes = supervise(
  spawnShared<typeof Notes>(
    'notes',
    () => {
      showHosting(); // Only the host's tab starts a worker.
      return new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
    },
    { setup: { task: 'open' } },
  ),
);
notes.status$.subscribe(showStatus);

const remove = (id: number): void => void notes.tasks.remove(id).subscribe({ error: showError });

fromEvent(search, 'input')
  .pipe(
    startWith(null),
    switchMap(() => notes.tasks.watch(search.value)),
    // The query fails when the host's tab closes or its worker crashes. It only reads, so it is safe to ask again.
    retry({ count: 3, resetOnSuccess: true }),
  )
  .subscribe({ next: found => showNotes(found, remove), error: showError });

form.addEventListener('submit', event => {
  event.preventDefault();
  const text = draft.value;
  draft.value = '';
  showError(undefined);
  // A write that failed may have been made, so whether to send it again is left to the writer.
  notes.tasks.add(text).subscribe({
    error: error => {
      draft.value ||= text;
      showError(error);
    },
  });
});
