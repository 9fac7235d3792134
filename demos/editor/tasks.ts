import MarkdownIt from 'markdown-it';
import { createHighlighterCoreSync } from 'shiki/core';
import { createJavaScriptRegexEngine } from 'shiki/engine/javascript';
import css from 'shiki/langs/css.mjs';
import python from 'shiki/langs/python.mjs';
import shell from 'shiki/langs/shellscript.mjs';
import typescript from 'shiki/langs/typescript.mjs';
import theme from 'shiki/themes/tokyo-night.mjs';

// A grammar is compiled as it is first used, so a new thread's first render is by far its slowest.
const shiki = createHighlighterCoreSync({
  langs: [css, python, shell, typescript],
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

const markdown = new MarkdownIt({
  highlight(code, language) {
    const lang = shiki.getLoadedLanguages().includes(language) ? language : 'text';
    const text = language === 'regex' ? tryPattern(code) : code.trimEnd();
    // With a time limit, a cold thread would leave the end of a line uncoloured.
    return shiki.codeToHtml(text, { lang, theme, tokenizeTimeLimit: 0 });
  },
});

/** Gives HTML in which any tags of the text are escaped. It never yields, so only termination can stop it. */
export const render = (text: string): string => markdown.render(text);
