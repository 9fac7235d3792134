import type { NextConfig } from 'next';

const nextConfig: NextConfig = {
  cacheComponents: true,
  partialPrefetching: true,
  output: process.env.STANDALONE ? 'standalone' : undefined,
  // Only for standalone output, and a pool that is given a module's path.
  outputFileTracingIncludes: { '/*': ['node_modules/rxthreads/{package.json,dist/**/*.js}'] },
};

export default nextConfig;
