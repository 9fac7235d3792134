import { expose } from 'comlink';

expose({
  increment: n => n + 1,
  echo: value => value,
  // Only the last call is awaited, so the values are pipelined.
  async count(last, onValue) {
    for (let n = 1; n < last; n++) onValue(n);
    await onValue(last);
  },
});
