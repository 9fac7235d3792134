import react from '@vitejs/plugin-react';
import { defineConfig } from 'vite';

export default defineConfig({
  plugins: [react()],
  // Vite's scan skips workers, and it reloads the page when it meets a new package.
  optimizeDeps: { entries: ['index.html', 'src/worker.ts'] },
});
