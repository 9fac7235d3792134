/** The primes below a limit. They are sieved once, and then each answer is a look-up. */
export class Primes {
  private readonly primes: number[] = [];

  constructor(limit: number) {
    const composite = new Uint8Array(limit);
    for (let n = 2; n < limit; n++) {
      if (composite[n]) continue;
      this.primes.push(n);
      for (let multiple = n * n; multiple < limit; multiple += n) composite[multiple] = 1;
    }
  }

  nth(position: number) {
    const prime = this.primes[position - 1];
    return prime ? `Prime number ${position} is ${prime}` : `The table has ${this.primes.length} primes`;
  }
}
