// CommonJS in every build, as only CommonJS has `__dirname`. It requires nothing, so it does no harm in an ES
// module bundle, where it has no answer.
export const here = (): string | undefined => (typeof __dirname === 'string' ? __dirname : undefined);
