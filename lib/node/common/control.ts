import type { Parcel } from '../../values/parcel.js';
import type { SealedError } from '../../values/sealed-error.js';
import type { Boot } from './boot.js';

/** Messages between the two halves of the process host, which the channel never sees. */
export type Control =
  | { control: 'start'; boot: Boot; title: string; workerData: Parcel }
  | { control: 'snapshot'; path: string }
  | { control: 'snapshotted'; error?: SealedError }
  | { control: 'watch'; report: object }
  /** It is about to exit, at the end of an orderly stop. */
  | { control: 'stopped' }
  | { control: 'crash'; error: SealedError };

export const isControl = (message: unknown): message is Control =>
  typeof message === 'object' && message !== null && Object.hasOwn(message, 'control');
