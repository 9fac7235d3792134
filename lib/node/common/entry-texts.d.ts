// The text of each entry's built file. `scripts/bundle-for-node.mjs` writes this module once it has built those.
export function threadText(): string;
export function processText(): string;
export function scriptText(): string;
export function guardText(): string;
