// CommonJS in every build, as only CommonJS has `__dirname`. It requires nothing, and is read only on demand,
// so it does no harm in an ES module bundle.
export const here = (): string => __dirname;
