const LIMIT = 1_000_000;

/** Counts the primes below a million that contain these digits. Its progress is a percentage. */
export function* search(digits: string) {
  let count = 0;
  for (let n = 2; n < LIMIT; n++) {
    let divisor = 2;
    while (divisor * divisor <= n && n % divisor !== 0) divisor++;
    if (divisor * divisor > n && String(n).includes(digits)) count++;
    if (n % (LIMIT / 100) === 0) yield (100 * n) / LIMIT;
  }
  return `${count} primes contain ${digits}`;
}
