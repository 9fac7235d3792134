'use client';

import { useEffect, useState } from 'react';
import { createPool } from 'rxthreads';
import type * as Tasks from '@/tasks/primes';

const pool = createPool<typeof Tasks>(
  () => new Worker(new URL('../tasks/worker.ts', import.meta.url), { type: 'module' }),
);

export default function Home() {
  const [limit, setLimit] = useState(100);
  const [text, setText] = useState('Counting');

  useEffect(() => {
    const subscription = pool.tasks.countPrimes(limit).subscribe({
      next: setText,
      error: error => setText(String(error)),
    });
    return () => subscription.unsubscribe();
  }, [limit]);

  return (
    <main>
      <input
        aria-label="Limit"
        defaultValue={limit}
        onChange={event => setLimit(Number(event.target.value))}
      />
      <output>{text}</output>
    </main>
  );
}
