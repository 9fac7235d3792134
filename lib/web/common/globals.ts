// The parts of a browser that are used. They are described here, so that the source needs no DOM types.

export interface WebEvent {
  data: unknown;
  ports: unknown[];
  message?: string;
  filename?: string;
  lineno?: number;
  colno?: number;
  error?: unknown;
  reason?: unknown;
  defaultPrevented: boolean;
  preventDefault(): void;
}

/** A `Worker`, a `MessagePort`, or a worker's own scope. */
export interface WebTarget {
  postMessage(message: unknown, transfer?: object[]): void;
  addEventListener(type: string, listener: (event: WebEvent) => void, options?: object): void;
  removeEventListener(type: string, listener: (event: WebEvent) => void): void;
}

export interface WebWorker extends WebTarget {
  terminate(): void;
}

export interface WebPort extends WebTarget {
  start(): void;
  close(): void;
}

export const scope = globalThis as unknown as WebTarget & {
  close: () => void;
  onerror: unknown;
  onunhandledrejection: unknown;
  crossOriginIsolated?: boolean;
  WorkerGlobalScope?: unknown;
  /** Its locks are there only in a secure context. */
  navigator?: {
    locks?: { request(name: string, granted: () => unknown): Promise<unknown> };
  };
};

/** WebKit may isolate a page and still withhold the constructor. */
export const sharesMemory = (): boolean =>
  scope.crossOriginIsolated === true && typeof SharedArrayBuffer !== 'undefined';

export const openChannel = (): Record<'port1' | 'port2', WebPort> => new MessageChannel() as never;
