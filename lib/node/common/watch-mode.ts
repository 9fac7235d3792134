// `node --watch` restarts a program when a file that it loaded changes. Node's loaders name each such file by
// `process.send`, which a worker lacks, so a worker's reports are passed on by whoever started it.

const VARIABLE = 'WATCH_REPORT_DEPENDENCIES';

export const isWatchedProgram = (): boolean => !!process.env[VARIABLE] && typeof process.send === 'function';

/** Variables of the user's choosing, and the one without which a worker's loaders would report nothing. */
export const withWatchVariable = <Env>(env: Env): Env =>
  typeof env === 'object' && isWatchedProgram() ? { ...env, [VARIABLE]: '1' } : env;

const isReport = (message: unknown): message is object =>
  ['watch:require', 'watch:import'].some(key => Object.hasOwn(Object(message) as object, key));

/** Tells the watcher, if this is a worker's report. */
export function passOnReport(message: unknown): void {
  // With a callback, a watcher that has gone is no uncaught error.
  if (isReport(message) && isWatchedProgram()) process.send!(message, () => {});
}

/** Call it in a worker, before it loads the user's code. */
export function reportLoadedFiles(post: (report: object) => void): void {
  if (!process.env[VARIABLE] || typeof process.send === 'function') return;
  process.send = message => {
    if (isReport(message)) post(message);
    return true;
  };
}
