import { scope, type WebEvent } from '../common/globals.js';

/**
 * Listens on the worker's scope behind all of its own listeners, even those that it adds later, so that any of them
 * can handle the event first. Chromium calls a worker's listeners in the order of their adding, whatever their phase.
 */
export function listenLast(type: 'error' | 'unhandledrejection', listener: (event: WebEvent) => void): void {
  // A handler that is assigned later takes the place of this one.
  scope[`on${type}`] ??= () => {};
  const add = scope.addEventListener.bind(scope);
  add(type, listener);
  const addEventListener: typeof add = (addedType, ...rest) => {
    add(addedType, ...rest);
    if (addedType !== type) return;
    scope.removeEventListener(type, listener);
    add(type, listener);
  };
  // The scope inherits this method, and goes on doing so, so that a list of the worker's globals stays as it was.
  const inherited = Object.getPrototypeOf(scope) as object;
  Object.defineProperty(inherited, 'addEventListener', {
    value: addEventListener,
    writable: true,
    configurable: true,
  });
}
