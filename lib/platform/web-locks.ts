interface WebLocks {
  request(
    name: string,
    options: { signal?: AbortSignal; ifAvailable?: boolean },
    whileHeld: (lock: unknown) => unknown,
  ): Promise<unknown>;
}

export const webLocks = (): WebLocks | undefined =>
  (globalThis as { navigator?: { locks?: WebLocks } }).navigator?.locks;
