// All that a pool needs only if its workers share memory with it. A page loads this file only if it is isolated.
import { Board } from '../transport/shared-memory/board.js';
import { SharedChannel } from '../transport/shared-memory/shared-channel.js';
import { useCodecForJobs } from '../values/codec/install.js';
import { WriteAhead } from './queue/write-ahead.js';

export const sharedMemory = { Board, SharedChannel, WriteAhead, useCodecForJobs };

export type SharedMemory = typeof sharedMemory;
