const cleanups: (() => unknown)[] = [];

/** Runs after the current test, last first. */
export const afterTest = (cleanup: () => unknown) => void cleanups.push(cleanup);

export async function runCleanups() {
  while (cleanups.length > 0) await cleanups.pop()!();
}
