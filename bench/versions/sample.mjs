// Runs one case on one checkout, and prints its time.
import { createRequire } from 'node:module';
import { CASES } from './cases.mjs';

const [checkout, name] = process.argv.slice(2);
const rxthreads = createRequire(import.meta.url)(checkout);
console.log(String(await CASES[name].run(rxthreads, checkout)));
process.exit();
