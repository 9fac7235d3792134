import { parse } from 'acorn';

export const run = source => parse(source, { ecmaVersion: 'latest' });
