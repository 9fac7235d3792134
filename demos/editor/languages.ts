import c from 'shiki/langs/c.mjs';
import css from 'shiki/langs/css.mjs';
import go from 'shiki/langs/go.mjs';
import html from 'shiki/langs/html.mjs';
import java from 'shiki/langs/java.mjs';
import javascript from 'shiki/langs/javascript.mjs';
import json from 'shiki/langs/json.mjs';
import python from 'shiki/langs/python.mjs';
import rust from 'shiki/langs/rust.mjs';
import shell from 'shiki/langs/shellscript.mjs';
import sql from 'shiki/langs/sql.mjs';
import tsx from 'shiki/langs/tsx.mjs';
import typescript from 'shiki/langs/typescript.mjs';
import yaml from 'shiki/langs/yaml.mjs';

export const langs = [
  c,
  css,
  go,
  html,
  java,
  javascript,
  json,
  python,
  rust,
  shell,
  sql,
  tsx,
  typescript,
  yaml,
];

/** Languages that borrow a relative's grammar, since every new thread loads all the grammars. */
export const langAlias = { cpp: 'c', jsx: 'tsx' };
