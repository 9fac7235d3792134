// timeout() stops a runaway regular expression, which nothing on its own thread could interrupt.
import { catchError, lastValueFrom, retry, tap, timeout } from 'rxjs';
import { createPool } from 'rxthreads';
import type * as Tasks from './tasks/regex.js';

const BACKTRACKING = /^(\w+\s?)*$/;
const LINEAR = /^[\w\s]*$/;
const TEXT = 'this sentence ends with a character that is not allowed!';

async function main(): Promise<void> {
  await using pool = createPool<typeof Tasks>(require.resolve('./tasks/regex'), {
    minThreads: 2,
    maxThreads: 2,
  });
  await pool.ready();

  const valid$ = pool.tasks.matches(BACKTRACKING, TEXT).pipe(
    timeout(300),
    tap({
      error: () => console.log(`${BACKTRACKING} gave no answer in 300 ms, so its thread was terminated`),
    }),
    retry(1),
    catchError(() => {
      console.log(`Falling back to ${LINEAR}`);
      return pool.tasks.matches(LINEAR, TEXT);
    }),
  );
  console.log(`Valid: ${await lastValueFrom(valid$)}`);
}

void main();
