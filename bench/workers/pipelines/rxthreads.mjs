import { createReadStream } from 'node:fs';
import { enrichOne } from './records.mjs';

export { convert } from './records.mjs';

export async function* parse(path) {
  let rest = '';
  for await (const text of createReadStream(path, 'utf8')) {
    const lines = (rest + text).split('\n');
    rest = lines.pop();
    for (const line of lines) yield JSON.parse(line);
  }
}

export async function* enrich(records) {
  for await (const record of records) yield enrichOne(record);
}

export async function total(records) {
  let count = 0;
  for await (const record of records) count += record.section === 'products';
  return count;
}
