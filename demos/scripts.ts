// Seven plain worker_threads scripts, each ending its own way: first in parallel, then in sequence.
import { join } from 'node:path';
import { catchError, concat, defaultIfEmpty, defer, map, merge, of, type Observable } from 'rxjs';
import { fromWorker, type ScriptOptions, type TaskError } from 'rxthreads';

function abortedAfter(ms: number, reason: string): AbortSignal {
  const controller = new AbortController();
  setTimeout(() => controller.abort(reason), ms);
  return controller.signal;
}

function run(name: string, options: ScriptOptions = {}): Observable<string> {
  return fromWorker(join(__dirname, 'scripts', `${name}.cjs`), { name, ...options }).pipe(
    map(result => `result ${String(result)}`),
    defaultIfEmpty('no result'),
    catchError(({ code, exitCode, cause: reason }: TaskError & { cause?: Error | string }) =>
      of(`${code}, exit code ${exitCode}${reason ? ` (${String(reason)})` : ''}`),
    ),
    map(outcome => `  ${name.padEnd(10)} ${outcome}`),
  );
}

const scripts = [
  run('runaway', { timeout: 300 }),
  defer(() => run('listener', { signal: abortedAfter(200, 'no longer needed') })),
  run('fibonacci'),
  run('factorial', { workerData: 20n }),
  run('typo'),
  run('quitter'),
  run('silent'),
];

concat(of('In parallel:'), merge(...scripts), of('In sequence:'), concat(...scripts)).subscribe(console.log);
