export function* countPrimes(limit: number) {
  let count = 0;
  for (let n = 2; n < limit; n++) {
    let divisor = 2;
    while (divisor * divisor <= n && n % divisor !== 0) divisor++;
    if (divisor * divisor > n) count++;
    if (n % 1e5 === 0) yield `${count} so far`;
  }
  return `${count} primes`;
}
