import { marked } from 'marked';

export const run = text => marked.parse(text);
