import { platform } from './platform.js';

/** Raises an error of the user's code as uncaught, without unwinding the pool's own work. RxJS does the same. */
export function reportLater(error: unknown): void {
  platform.defer(() => {
    throw error;
  });
}

/** Calls the user's code, which may throw. */
export function shield(callback: () => void): void {
  try {
    callback();
  } catch (error) {
    reportLater(error);
  }
}
