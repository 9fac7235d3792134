import hljs from 'highlight.js';

export const run = source => hljs.highlight(source, { language: 'typescript' }).value;
