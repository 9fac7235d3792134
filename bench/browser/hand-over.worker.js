import { expose } from '../../dist-esm/worker/browser.js';

const id = crypto.randomUUID();

expose({ instance: () => id });
