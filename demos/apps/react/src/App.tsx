import { useEffect, useState } from 'react';
import { pool } from './pool.ts';

function Search({ digits }: { digits: string }) {
  const [latest, setLatest] = useState<number | string>(0);

  useEffect(() => {
    const subscription = pool.tasks.search(digits).subscribe({
      next: setLatest,
      error: error => setLatest(String(error)),
    });
    return () => subscription.unsubscribe();
  }, [digits]);

  return typeof latest === 'number' ? <progress max={100} value={latest} /> : <output>{latest}</output>;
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
