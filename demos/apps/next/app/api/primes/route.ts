import { Worker } from 'node:worker_threads';
import type { NextRequest } from 'next/server';
import { createPool } from 'rxthreads';
import type * as Tasks from '@/tasks/primes';

const pool = createPool<typeof Tasks>(() => new Worker(new URL('../../../tasks/worker.ts', import.meta.url)));

export async function GET(request: NextRequest) {
  const limit = Number(request.nextUrl.searchParams.get('limit'));
  return new Response(await pool.tasks.countPrimes(limit).with({ signal: request.signal }).result());
}
