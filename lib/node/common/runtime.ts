// The other runtimes that offer Node's modules. Their gaps can't be seen without running into them.
export const IS_BUN: boolean = 'bun' in process.versions;
export const IS_DENO: boolean = 'deno' in process.versions;
