import { Injectable, type OnDestroy } from '@angular/core';
import { spawn, supervise } from 'rxthreads';
import type { Primes } from './primes';

@Injectable({ providedIn: 'root' })
export class PrimesService implements OnDestroy {
  private readonly actor = supervise(
    spawn<typeof Primes>(
      typeof Worker === 'undefined'
        ? import('./primes') // on the server, and in unit tests
        : () => new Worker(new URL('./primes.worker', import.meta.url), { type: 'module' }),
      { class: 'Primes', args: [1_000_000] },
    ),
  );

  nth(position: number) {
    return this.actor.tasks.nth(position);
  }

  ngOnDestroy() {
    void this.actor.close({ force: true });
  }
}
