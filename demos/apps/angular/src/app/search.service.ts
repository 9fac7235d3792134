import { Injectable, type OnDestroy } from '@angular/core';
import { createPool } from 'rxthreads';
import * as Tasks from './tasks';

@Injectable({ providedIn: 'root' })
export class SearchService implements OnDestroy {
  readonly pool = createPool<typeof Tasks>(
    typeof Worker === 'undefined'
      ? Tasks // on the server, and in unit tests
      : () => new Worker(new URL('./search.worker', import.meta.url), { type: 'module' }),
    { grace: 'auto' },
  );

  search(digits: string) {
    return this.pool.tasks.search(digits);
  }

  ngOnDestroy() {
    void this.pool.close({ force: true });
  }
}
