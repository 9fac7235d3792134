import { context, propagation, trace } from '@opentelemetry/api';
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

export function checkPrime(n: number, carrier: Record<string, string>) {
  const parent = propagation.extract(context.active(), carrier);
  return trace
    .getTracer('tasks')
    .startActiveSpan('checkPrime', { attributes: { threadId } }, parent, span => {
      try {
        return isPrime(n);
      } finally {
        span.end();
      }
    });
}

export { startTracing, stopTracing } from '@/tracing';
