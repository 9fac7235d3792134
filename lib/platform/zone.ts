// Zone.js, where an application has loaded it. Angular checks its views after any callback in its zone, and is
// unstable while a timer of that zone is pending.

interface Zone {
  run<T>(callback: (...args: never[]) => T, self?: unknown, args?: unknown[]): T;
  get(key: string): unknown;
}

const zones = (): Record<'current' | 'root', Zone> | undefined =>
  (globalThis as { Zone?: Record<'current' | 'root', Zone> }).Zone;

export const currentZone = (): Zone | undefined => zones()?.current;

/** For our own timers and listeners, which belong to no subscriber. */
export const outsideZone = <T>(run: () => T): T => (zones()?.root ? zones()!.root.run(run) : run());

export const inFakeAsync = (): boolean => Boolean(currentZone()?.get('FakeAsyncTestZoneSpec'));
