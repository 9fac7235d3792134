import { Marked } from 'marked';
import { createHighlighterCore } from 'shiki/core';
import { createOnigurumaEngine } from 'shiki/engine/oniguruma';
import typescript from 'shiki/langs/typescript.mjs';
import theme from 'shiki/themes/github-light.mjs';
import wasm from 'shiki/wasm';

const loading = createHighlighterCore({
  langs: [typescript],
  themes: [theme],
  engine: createOnigurumaEngine(wasm),
}).then(shiki => {
  const code = ({ text, lang }) => shiki.codeToHtml(text, { lang, theme: theme.name });
  return new Marked({ renderer: { code } });
});

export const render = async text => (await loading).parse(text);
