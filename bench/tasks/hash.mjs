import { createHash } from 'node:crypto';

export const run = bytes => createHash('sha256').update(bytes).digest('hex');
