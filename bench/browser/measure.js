// Runs in the page. Each library's page passes in its way to run a tiny task, an echo and a stream.
import { checkWhole, fingerprint } from '../values/compare.mjs';

function check(actual, expected) {
  if (actual !== expected) throw new Error(`Wrong answer: expected ${expected}, got ${actual}.`);
}

const rounds = {
  async tiny({ increment }, deadline) {
    let done = 0;
    let open = true;
    const keepOneInFlight = async n => {
      for (; open; n++) {
        check(await increment(n), n + 1);
        if (++done % 64 === 0 && performance.now() >= deadline) open = false;
      }
    };
    await Promise.all(Array.from({ length: 1000 }, (_, n) => keepOneInFlight(n)));
    return done;
  },
  async single({ increment }, deadline) {
    let done = 0;
    while (performance.now() < deadline) check(await increment(done), ++done);
    return done;
  },
  async echo({ echo }, deadline, values, inFlight = 64) {
    const fingerprints = values.map(fingerprint);
    let started = 0;
    let done = 0;
    let open = true;
    const keepOneInFlight = async () => {
      while (open) {
        const turn = started++ % values.length;
        check(fingerprint(await echo(values[turn])), fingerprints[turn]);
        if (++done % 64 === 0 && performance.now() >= deadline) open = false;
      }
    };
    await Promise.all(Array.from({ length: inFlight }, keepOneInFlight));
    return done;
  },
  async stream({ count }, deadline) {
    let done = 0;
    while (performance.now() < deadline) {
      let seen = 0;
      await count(20_000, n => check(n, ++seen));
      check(seen, 20_000);
      done += seen;
    }
    return done;
  },
};

export function offer(open) {
  window.measure = async ({ kind, threads, ms, json, inFlight }) => {
    const values = JSON.parse(json);
    const library = await open(threads);
    await Promise.all(Array.from({ length: threads * 2 }, (_, n) => library.increment(n)));
    await rounds[kind](library, performance.now() + ms, values, inFlight);
    const start = performance.now();
    const done = await rounds[kind](library, start + ms, values, inFlight);
    const rate = (done / (performance.now() - start)) * 1000;
    for (const value of values) checkWhole(await library.echo(value), value);
    return { value: rate };
  };
}

/** For a library with no pool: takes its workers in turn. */
export function inTurn(threads, make) {
  const workers = Array.from({ length: threads }, make);
  let turn = 0;
  return () => workers[turn++ % threads];
}
