// Values as real packages make them. Each loads its package only when asked, to keep it out of the other samples.
import { readFileSync } from 'node:fs';
import { seeded } from './random.mjs';

const read = path => readFileSync(new URL(path, import.meta.url), 'utf8');

export const lockFile = () => JSON.parse(read('../../package-lock.json'));

export async function syntaxTree() {
  const { parse } = await import('acorn');
  return parse(read('../node_modules/acorn/dist/acorn.mjs'), { ecmaVersion: 'latest', sourceType: 'module' });
}

export async function markdownTokens() {
  const { default: MarkdownIt } = await import('markdown-it');
  return new MarkdownIt().parse(read('../node_modules/ajv/README.md'), {});
}

export async function countries() {
  const { feature } = await import('topojson-client');
  const world = JSON.parse(read('../node_modules/world-atlas/countries-110m.json'));
  return feature(world, world.objects.countries);
}

/** A thousand rows of thirty columns, from SQLite. */
export async function wideRows() {
  const { default: loadSqlite } = await import('sql.js');
  const database = new (await loadSqlite()).Database();
  const { below, fraction, phrase, word } = seeded(0);
  const kinds = [() => below(1e6), word, fraction, () => phrase(3), () => (below(2) ? word() : null)];
  const columns = Array.from({ length: 30 }, (_, index) => `column_${index}`);
  database.run(`CREATE TABLE wide (${columns.join()})`);
  for (let row = 0; row < 1000; row++) {
    const cells = columns.map((_, index) => kinds[index % kinds.length]());
    database.run(`INSERT INTO wide VALUES (${columns.map(() => '?').join()})`, cells);
  }
  const [query, rows] = [database.prepare('SELECT * FROM wide'), []];
  while (query.step()) rows.push(query.getAsObject());
  database.close();
  return rows;
}
