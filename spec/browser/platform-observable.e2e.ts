import { testsInPage, useChromium } from '../support/browser';

declare const Observable: any;

describe("Under Chromium's own Observable", () => {
  const test = testsInPage(useChromium(), false);

  // The pool has one worker, so a task that follows a spinning one ends only if that worker was terminated.
  test('switchMap cancels the task before', ['spinning', 3], async ({ open }) => {
    const { spin, add } = open().tasks;
    const input = new EventTarget() as any;
    const ask = (task: unknown) => input.dispatchEvent(new CustomEvent('task', { detail: task }));
    const values = input
      .when('task')
      .switchMap((event: CustomEvent) => event.detail)
      .inspect((value: unknown) => value === 'spinning' && setTimeout(ask, 0, add(1, 2).result$))
      .take(2)
      .toArray();
    ask(spin('spinning'));
    return values;
  });

  test('AbortSignal.timeout terminates the worker', ['TimeoutError', false], async ({ open }) => {
    const { spin, where } = open().tasks;
    const before = await where().result();
    const controller = new AbortController();
    // The time runs from when the task is known to spin.
    const startTimer = () => {
      const timer = AbortSignal.timeout(10);
      timer.onabort = () => controller.abort(timer.reason);
    };
    const error = await Observable.from(spin('spinning').events$)
      .forEach(startTimer, { signal: controller.signal })
      .catch((reason: unknown) => reason);
    return [error.name, before === (await where().result())];
  });

  test('results merge through flatMap', [2, 4, 6], ({ open }) => {
    const { add } = open().tasks;
    return Observable.from([1, 2, 3])
      .flatMap((n: number) => add(n, n).result$)
      .toArray();
  });

  test("a subscriber's signal unsubscribes from a task", ['spinning', 3], async ({ open }) => {
    const { spin, add } = open().tasks;
    const wrapped = new Observable((subscriber: any) =>
      spin('spinning').subscribe(subscriber, { signal: subscriber.signal }),
    );
    return [await wrapped.first(), await add(1, 2).result()];
  });
});
