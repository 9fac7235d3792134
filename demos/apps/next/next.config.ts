import type { NextConfig } from 'next';

const nextConfig: NextConfig = {
  cacheComponents: true,
  partialPrefetching: true,
  output: process.env.STANDALONE ? 'standalone' : undefined,
};

export default nextConfig;
