// The work itself, shared by every library so that only the way there and back differs.
import { threadId } from 'node:worker_threads';

export const increment = n => n + 1;

export const echo = value => value;

export const wait = ms => new Promise(resolve => setTimeout(resolve, ms, ms));

export function spin() {
  for (;;);
}

/** A fixed amount of arithmetic. A loop that watched the clock would "scale" even on one core. */
export function crunch(steps) {
  let mix = 1;
  for (let step = 0; step < steps; step++) mix = Math.imul(mix ^ (mix >>> 15), 0x2c1b3c6d) ^ step;
  return mix;
}

/** Occupies the thread without using a core, and says which thread it was. */
export function hold(ms) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
  return `${process.pid}/${threadId}`;
}

/** Reads a byte of every kilobyte: enough to tell buffers apart, and too little to hide their journey. */
export function sampleBytes(bytes) {
  let sum = bytes.length;
  for (let index = 0; index < bytes.length; index += 1024) sum += bytes[index];
  return sum;
}

export const countOf = value => value.size ?? value.length ?? Object.keys(value).length;

/** A job loads its packages on its first call, so that the threads of other workloads never do. */
function job(name) {
  let run;
  return input => {
    run ??= process.getBuiltinModule('node:module').createRequire(import.meta.url)(`./jobs/${name}.mjs`).run;
    return run(input);
  };
}

export const markdown = job('markdown');

export const validate = job('validate');

export const hash = job('hash');
