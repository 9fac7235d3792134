import { context, propagation, ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { threadId } from 'node:worker_threads';
import { isPrime } from '@/math/is-prime';

export function* countPrimes(limit: number) {
  let count = 0;
  for (let n = 2; n < limit; n++) {
    if (isPrime(n)) count++;
    if (n % 1e5 === 0) yield `${count} so far`;
  }
  return `${count} primes`;
}

export const inTrace = (headers: Record<string, string>, run: () => Promise<unknown>) =>
  context.with(propagation.extract(ROOT_CONTEXT, headers), run);

export const checkPrime = (n: number) =>
  trace.getTracer('tasks').startActiveSpan('checkPrime', { attributes: { threadId } }, span => {
    try {
      return isPrime(n);
    } finally {
      span.end();
    }
  });

export { startTracing, stopTracing } from '@/tracing';
