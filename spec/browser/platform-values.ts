// Values that only a browser has, or that differ between browsers.
import { forPoolsAndActors } from '../support/everywhere';

export const STREAMS = forPoolsAndActors([
  [
    'a returned ReadableStream gives its values, and is cancelled with its task',
    [[1, 2], 'cancelled'],
    async ({ open, collect, rx, runs, until }) => {
      const { stream } = (await open({ grace: 60_000 })).tasks;
      const values = await collect(stream([1, 2], true));
      await rx.firstValueFrom(stream([1], false));
      await until(() => runs.length > 0);
      return [values, ...runs];
    },
  ],
  [
    'a ReadableStream arrives as one, and is async iterable',
    [true, ['a', 'b']],
    async ({ open }) => {
      const words = new ReadableStream({
        start(controller) {
          for (const word of 'ab') controller.enqueue(word);
          controller.close();
        },
      });
      return (await open()).tasks.readStream(words).result();
    },
  ],
]);

export const DIRECTORIES = forPoolsAndActors([
  [
    'a directory handle is cloned, as an argument and as a result',
    ['directory', 'inner', true],
    async ({ open }) => {
      const root = await (globalThis as any).navigator.storage.getDirectory();
      const inner = await (await open()).tasks.subdirectory(root, 'inner').result();
      return [inner.kind, inner.name, await inner.isSameEntry(await root.getDirectoryHandle('inner'))];
    },
  ],
]);

export const OBSERVABLES = forPoolsAndActors([
  [
    "the platform's Observable is an input stream, and is unsubscribed with its task",
    [[1, 3], 'torn down'],
    async ({ open, collect, rx }) => {
      const [{ runningSum }, { Observable }] = [(await open()).tasks, globalThis as any];
      return [
        await collect(runningSum(Observable.from([1, 2]))),
        await new Promise(resolve => {
          const endless = new Observable(subscriber => {
            subscriber.addTeardown(() => resolve('torn down'));
            subscriber.next(1);
          });
          void rx.firstValueFrom(runningSum(endless));
        }),
      ];
    },
  ],
  [
    "a task may return the platform's Observable, which is unsubscribed on a cancel",
    [[1, 2], 'torn down'],
    async ({ open, collect, rx, runs, until }) => {
      const { observable } = (await open({ grace: 60_000 })).tasks;
      const values = await collect(observable([1, 2], true));
      await rx.firstValueFrom(observable([1], false));
      await until(() => runs.length > 0);
      return [values, ...runs];
    },
  ],
]);
