import ts from 'typescript';

export const run = source =>
  ts.transpileModule(source, { compilerOptions: { target: ts.ScriptTarget.ES2020 } }).outputText;
