import type { Boot } from './boot.js';

/** Messages between the two halves of the process host, which the channel never sees. */
export type Control =
  | { control: 'start'; boot: Boot; title: string; workerData: unknown }
  | { control: 'snapshot'; path: string }
  /** Its `error` is a `Thrown`. */
  | { control: 'snapshotted'; error?: unknown }
  | { control: 'crash'; error: unknown };

export const isControl = (message: unknown): message is Control =>
  typeof message === 'object' && message !== null && Object.hasOwn(message, 'control');
