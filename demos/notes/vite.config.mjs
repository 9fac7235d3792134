// SQLite finds its WebAssembly file beside its own, so Vite must leave the package where it is.
export default {
  optimizeDeps: { entries: ['index.html', 'worker.ts'], exclude: ['@sqlite.org/sqlite-wasm'] },
};
