import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';

export function digest(path: string): { sha256: string; size: number; gzipped: number } {
  const content = readFileSync(path);
  const sha256 = createHash('sha256').update(content).digest('hex');
  return { sha256, size: content.length, gzipped: gzipSync(content).length };
}
