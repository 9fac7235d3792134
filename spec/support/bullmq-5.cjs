// Loaded through NODE_OPTIONS, it gives this process and its children BullMQ 5 in place of 6.
const Module = require('node:module');

const resolve = Module._resolveFilename;
Module._resolveFilename = (request, ...rest) =>
  resolve.call(Module, request.replace(/^bullmq(?=$|\/)/, 'bullmq-5'), ...rest);
