// A browser gives no reason for a worker's file that it could not fetch or parse, so these errors list the possible ones.
import { AdvisedError } from '../task/failures.js';

/** The user's functions that have made a worker which loaded. */
export const loadedSources = /* @__PURE__ */ new WeakSet<object>();

/** @param cause what the worker threw as it loaded, such as the syntax error of an HTML page that was served in its place */
export const noLongerLoads = (cause?: Error): Error =>
  new AdvisedError(
    `The worker's file loaded before, but not this time${cause ? `: ${cause.message}` : ''}. A retry may help if the network or the server failed, and a reload of the page if a deployment removed the file`,
    cause && { cause },
  );

/** Only a dedicated worker needs the page's header. A page that is not isolated can't tell whether it has that header. */
function headerAdvice(): string {
  const isolated = (globalThis as { crossOriginIsolated?: boolean }).crossOriginIsolated;
  return isolated
    ? 'This page is cross-origin isolated, so the file too must be served with a Cross-Origin-Embedder-Policy header. '
    : 'If this page has a Cross-Origin-Embedder-Policy header, the file needs one too. ';
}

export function unloadedWorker(source: object, kind: 'Worker' | 'SharedWorker'): Error {
  if (loadedSources.has(source)) return noLongerLoads();
  return new AdvisedError(
    `The browser did not load the worker's file. It, or a file that it imports, may be missing, get an error from the server, fail to parse, or be blocked by a Content Security Policy (worker-src). ${kind === 'Worker' ? headerAdvice() : ''}A bundler compiles the file only if new ${kind}(new URL(…, import.meta.url)) is written in one piece`,
  );
}
