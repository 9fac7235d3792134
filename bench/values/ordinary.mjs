// The values that are echoed by threads, by processes and in pages alike.
import { asciiText } from './flat.mjs';
import { variants } from './random.mjs';
import { KB } from './shapes.mjs';
import { records } from './structured.mjs';

export const inRotation = (make, count) => variants(8, random => make(random, count));

export const fiftyRecords = () => inRotation(records, 50);

export const pagesOfText = () => inRotation(asciiText, 16 * KB);
