// Loaded through NODE_OPTIONS, it gives this process and its children another version of a package.
// With RXTHREADS_TEST_ALIAS=bullmq-5, for example, that package is loaded in place of bullmq.
const Module = require('node:module');

const alias = process.env.RXTHREADS_TEST_ALIAS;
const replaced = new RegExp(`^${alias.split('-')[0]}(?=$|/)`);

const resolve = Module._resolveFilename;
Module._resolveFilename = (request, ...rest) =>
  resolve.call(Module, request.replace(replaced, alias), ...rest);
