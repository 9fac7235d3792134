import { createHash } from 'node:crypto';

/** @param {string} text */
export const hash = text => createHash('sha256').update(text).digest('hex');
