export {
  AtomicBigInt64,
  AtomicBigUint64,
  AtomicBool,
  AtomicInt8,
  AtomicInt16,
  AtomicInt32,
  AtomicUint8,
  AtomicUint16,
  AtomicUint32,
} from './atomics.js';
export { Mutex } from './mutex.js';
export { Notify } from './notify.js';
export { Semaphore } from './semaphore.js';
export { WaitGroup } from './wait-group.js';

export type { Atomic, AtomicClass, AtomicInteger } from './atomics.js';
export type { MutexGuard } from './mutex.js';
export type { AsyncWaitOptions, WaitOptions } from './wait.js';
