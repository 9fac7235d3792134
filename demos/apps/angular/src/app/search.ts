import { Component, inject, PendingTasks } from '@angular/core';
import { toSignal } from '@angular/core/rxjs-interop';
import { debounceTime, finalize, startWith, Subject, switchMap } from 'rxjs';
import { SearchService } from './search.service';

@Component({
  selector: 'app-search',
  template: `
    <input #box aria-label="Digits" value="2026" (input)="typed.next(box.value)" />
    @let search = state();
    @switch (search.status) {
      @case ('queued') {
        <progress></progress>
      }
      @case ('running') {
        <progress max="100" [value]="search.progress ?? 0"></progress>
      }
      @case ('done') {
        <output>{{ search.result }}</output>
      }
      @case ('failed') {
        <output>{{ search.error }}</output>
      }
    }
  `,
})
export class Search {
  private readonly service = inject(SearchService);
  private readonly pending = inject(PendingTasks);

  protected readonly typed = new Subject<string>();
  readonly state = toSignal(
    this.typed.pipe(
      debounceTime(150),
      startWith('2026'),
      // The server renders once nothing is pending.
      switchMap(digits => this.service.search(digits).state$.pipe(finalize(this.pending.add()))),
    ),
    { requireSync: true },
  );
}
