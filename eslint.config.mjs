import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** Ways of squeezing two things into one statement. */
const SQUEEZES = [
  {
    selector:
      'AssignmentExpression:not(ExpressionStatement > *, ForStatement > .init, ForStatement > .update)',
    message: 'Make this assignment a statement of its own.',
  },
  {
    selector: 'UpdateExpression:not(ExpressionStatement > *, ForStatement > .update)',
    message: 'Make this increment a statement of its own.',
  },
  { selector: 'SequenceExpression', message: 'Write one statement for each effect.' },
  {
    selector: "UnaryExpression[operator='void']:not(ExpressionStatement > *)",
    message: 'Write a statement. `void` only marks a promise that nobody awaits.',
  },
  {
    selector: "UnaryExpression[operator='+']",
    message: 'Write `Number(text)`, or `condition ? 1 : 0`.',
  },
];

export default defineConfig(
  { ignores: ['dist', 'dist-esm', 'coverage', 'spec/fixtures/broken', 'demos/apps/*/{dist,.next,.angular}'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['{lib,demos}/**/*.{ts,cts,mts}'],
    ignores: ['demos/apps/**'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      'no-restricted-imports': [
        'error',
        {
          name: 'node:module',
          importNames: ['createRequire'],
          message: 'webpack warns of it. Use requireFrom.',
        },
      ],
      // Layout constants are enums so that they are inlined, and are compared with words of memory.
      '@typescript-eslint/no-unsafe-enum-comparison': 'off',
      // A task may throw anything, and it is passed on as it is.
      '@typescript-eslint/only-throw-error': 'off',
      '@typescript-eslint/prefer-promise-reject-errors': 'off',
    },
  },
  // Their types are checked by their own builds, where their packages are installed.
  { files: ['demos/apps/**/*.{ts,tsx,mts}'], extends: [ts.configs.recommended] },
  {
    files: ['bench/browser/**', 'spec/fixtures/{web,tabs}/**'],
    languageOptions: { globals: globals.browser },
  },
  {
    files: ['lib/**'],
    ignores: ['lib/node/**', 'lib/bullmq/**'],
    rules: { 'no-restricted-imports': ['error', { patterns: ['node:*'] }] },
  },
  { files: ['lib/**'], rules: { 'no-restricted-syntax': ['error', ...SQUEEZES] } },
  {
    files: ['lib/worker/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        ...SQUEEZES,
        {
          selector: ':function[async=true]',
          message:
            "Tasks on the calling thread follow fakeAsync, which can't hurry a native await. Use then.",
        },
      ],
    },
  },
  {
    files: ['spec/**/*.{ts,cts,mts}'],
    extends: [ts.configs.recommended],
    languageOptions: { globals: globals.mocha },
    rules: { '@typescript-eslint/no-explicit-any': 'off' },
  },
);
