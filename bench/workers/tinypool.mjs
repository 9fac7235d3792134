export * from './tasks.mjs';

export function count({ last, port }) {
  for (let n = 1; n <= last; n++) port.postMessage(n);
  port.close();
}
