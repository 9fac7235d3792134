import MarkdownIt from 'markdown-it';
import { createHighlighterCoreSync } from 'shiki/core';
import { createJavaScriptRegexEngine } from 'shiki/engine/javascript';
import theme from 'shiki/themes/tokyo-night.mjs';
import { langAlias, langs } from './languages.js';

// A grammar is compiled as it is first used, so a new thread's first render is by far its slowest.
const shiki = createHighlighterCoreSync({
  langs,
  langAlias,
  themes: [theme],
  engine: createJavaScriptRegexEngine(),
});

/** Tries the pattern in a block's first line on each of the others. */
function tryPattern(block: string): string {
  const [source, ...lines] = block.trimEnd().split('\n');
  try {
    const pattern = new RegExp(source);
    return [source, ...lines.map(line => `${pattern.test(line) ? '✓' : '✗'} ${line}`)].join('\n');
  } catch (error) {
    return String(error);
  }
}

const markdown = new MarkdownIt();

// Each block, and each line of code, says which line of the text it is from, so that the preview can follow the caret.
markdown.core.ruler.push('lines', ({ tokens }) => {
  for (const token of tokens) if (token.map) token.attrSet('data-line', String(token.map[0]));
});

markdown.renderer.rules.fence = (tokens, index) => {
  const { info, content, map } = tokens[index];
  const [language] = info.trim().toLowerCase().split(' ');
  const text = language === 'regex' ? tryPattern(content) : content.trimEnd();
  const html = shiki.codeToHtml(text, {
    lang: shiki.getLoadedLanguages().includes(language) ? language : 'text',
    theme,
    // With a time limit, a cold thread would leave the end of a line uncoloured.
    tokenizeTimeLimit: 0,
    transformers: [
      {
        line(element, number) {
          element.properties['data-line'] = map![0] + number;
        },
      },
    ],
  });
  return `${html}\n`;
};

/** Gives HTML in which any tags of the text are escaped. It never yields, so only termination can stop it. */
export const render = (text: string): string => markdown.render(text);
