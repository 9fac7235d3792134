// As much of Mocha as the suites use. Mocha itself listens for uncaught errors, which here must end the run.
import { runCleanups } from '../support/cleanup';

const LIMIT_MS = 30_000;

const tests: [title: string, body: () => unknown][] = [];
const path: string[] = [];

function describe(title: string, body: () => void) {
  path.push(title);
  body();
  path.pop();
}

function it(title: string, body: () => unknown) {
  tests.push([[...path, title].join(': '), body]);
}

/** Slow tests are left out in silence, as a "skipped" line here means that the runtime can't pass a test. */
function skip() {}

Object.assign(globalThis, { describe: Object.assign(describe, { skip }), it: Object.assign(it, { skip }) });

function inTime(body: () => unknown) {
  let timer: NodeJS.Timeout;
  const late = new Promise((_, reject) => (timer = setTimeout(reject, LIMIT_MS, new Error('Timed out.'))));
  return Promise.race([Promise.resolve().then(body), late]).finally(() => clearTimeout(timer));
}

/** Runs the tests that have been defined, prints a line for each, and exits. */
export async function run(only: RegExp, skips: string[]) {
  let code = 0;
  for (const [title, body] of tests.filter(([title]) => only.test(title))) {
    if (skips.includes(title)) {
      console.log(`skipped ${title}`);
      continue;
    }
    const started = Date.now();
    try {
      await inTime(body).finally(() => inTime(runCleanups));
      console.log(`passed ${title} (${Date.now() - started} ms)`);
    } catch (error: any) {
      code = 1;
      console.log(`FAILED ${title}\n${error?.stack ?? error}`);
    }
  }
  // An exit for lack of work would look like success.
  process.stdout.write('finished\n', () => process.exit(code));
}
