// The work of the pipelines, for every library.

export const recordOf = id => ({
  id,
  user: `user-${id % 9973}`,
  path: `/products/${id % 613}/reviews`,
  status: id % 50 === 0 ? 500 : 200,
  bytes: (id * 7919) % 100_000,
  tags: ['web', id % 2 ? 'mobile' : 'desktop'],
});

export const enrichOne = record => ({
  ...record,
  section: record.path.split('/')[1],
  failed: record.status >= 500,
});

/** Whole lines of NDJSON in, and whole lines out. */
export function convert(chunk) {
  let text = '';
  for (const line of Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length).toString().split('\n'))
    if (line) text += `${JSON.stringify(enrichOne(JSON.parse(line)))}\n`;
  return text;
}

export default convert;
