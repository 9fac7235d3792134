import { randomBits } from '../platform/random.js';
import type { Report } from './recovery.js';

/** This thread, as locks know it. The host's entry point fills in what it can. */
export const thisThread: {
  /** From 1 to 2³⁰ − 1. */
  id: number;
  /** Present when another thread will release what this one holds if it dies. */
  report?: (report: Report) => void;
} = { id: randomBits(30) || 1 };
