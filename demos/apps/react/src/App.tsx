import { useEffect, useState } from 'react';
import type { TaskState } from 'rxthreads';
import { pool } from './pool.ts';

function Search({ digits }: { digits: string }) {
  const [state, setState] = useState<TaskState<number, string>>({ status: 'queued' });

  useEffect(() => {
    const subscription = pool.tasks.search(digits).state$.subscribe(setState);
    return () => subscription.unsubscribe();
  }, [digits]);

  switch (state.status) {
    case 'queued':
      return <progress />;
    case 'running':
      return <progress max={100} value={state.progress} />;
    case 'done':
      return <output>{state.result}</output>;
    case 'failed':
      return <output>{String(state.error)}</output>;
  }
}

export default function App() {
  const [digits, setDigits] = useState('');
  return (
    <>
      <input aria-label="Digits" value={digits} onChange={event => setDigits(event.target.value)} />
      {digits && <Search digits={digits} />}
    </>
  );
}
