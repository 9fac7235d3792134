import { expose } from '../../dist-esm/worker/browser.js';

expose({
  increment: n => n + 1,
  echo: value => value,
  count(last) {
    for (let n = 1; n <= last; n++) this.progress(n);
  },
});
