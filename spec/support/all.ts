// Loaded first by `npm run test:all`. See `slow.ts`.
process.env.RXTHREADS_TEST_ALL = '1';
