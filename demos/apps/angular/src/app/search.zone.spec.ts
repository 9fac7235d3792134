import 'zone.js/plugins/vitest-patch';
import { fakeAsync, TestBed, tick } from '@angular/core/testing';
import { delay, of } from 'rxjs';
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
