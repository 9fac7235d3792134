import { TestBed } from '@angular/core/testing';
import { map } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import { fakeTask } from 'rxthreads/testing';
import { Search } from './search';
import { SearchService } from './search.service';

function render() {
  const fixture = TestBed.createComponent(Search);
  const element: HTMLElement = fixture.nativeElement;
  fixture.detectChanges();
  return {
    type(digits: string) {
      const input = element.querySelector('input')!;
      input.value = digits;
      input.dispatchEvent(new Event('input'));
    },
    shown() {
      fixture.detectChanges();
      return element.querySelector('progress')?.value ?? element.textContent;
    },
  };
}

vi.setConfig({ testTimeout: 60_000 }); // The search is real work, and the machine may be busy.
afterEach(() => vi.useRealTimers());

it('runs the real task in fake time', async () => {
  vi.useFakeTimers();
  const { type, shown } = render();
  type('777');
  await vi.runAllTimersAsync();
  expect(shown()).toBe('401 primes contain 777');
});

it('shows progress, and cancels a stale search', () => {
  new TestScheduler((actual, expected) => expect(actual).toEqual(expected)).run(
    ({ cold, expectObservable, expectSubscriptions }) => {
      const stale$ = cold<string>('1s (r|)');
      vi.spyOn(TestBed.inject(SearchService), 'search')
        .mockReturnValueOnce(fakeTask(stale$, cold<number>('|')))
        .mockReturnValueOnce(fakeTask(cold('20ms (r|)', { r: 'found' }), cold('10ms (p|)', { p: 50 })));
      const { type, shown } = render();
      type('7');
      expectSubscriptions(stale$.subscriptions).toBe('^ 149ms !');
      expectObservable(cold('165ms x 99ms x').pipe(map(shown))).toBe('165ms p 99ms r', { p: 50, r: 'found' });
    },
  );
});
