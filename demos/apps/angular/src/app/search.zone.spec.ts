import 'zone.js/plugins/vitest-patch';
import { fakeAsync, flush, TestBed, tick } from '@angular/core/testing';
import { delay, of } from 'rxjs';
import { createPool } from 'rxthreads';
import { fakeTask } from 'rxthreads/testing';
import { SearchService } from './search.service';

it('gives the result of a fake task under fakeAsync', fakeAsync(() => {
  const service = TestBed.inject(SearchService);
  vi.spyOn(service.pool.tasks, 'search').mockReturnValue(fakeTask(of('found').pipe(delay(1000)), of(50)));
  const seen: unknown[] = [];
  service.search('777').subscribe(value => seen.push(value));
  expect(seen).toEqual([50]);
  tick(1000);
  expect(seen).toEqual([50, 'found']);
}));

it('runs a real task under fakeAsync', fakeAsync(() => {
  const pool = createPool({
    wait: (ms: number) => new Promise<number>(done => setTimeout(() => done(ms), ms)),
  });
  const seen: number[] = [];
  pool.tasks.wait(60_000).subscribe(ms => seen.push(ms));
  flush(100);
  expect(seen).toEqual([60_000]);
}));
