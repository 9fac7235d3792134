// Vite's scan skips workers, and it reloads the page when it meets a new package.
export default { optimizeDeps: { entries: ['index.html', 'worker.ts'] } };
