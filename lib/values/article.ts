/** A vowel, but for the U of `Uint8Array` and `URL`, or a letter that is spelt out, as in `HTMLElement`. */
const VOWEL_SOUND = /^([AEIO]|U[np]|[FHLMNRSX][A-Z\d])/;

/** The name of a class, after "a" or "an". */
export const withArticle = (name: string): string => `${VOWEL_SOUND.test(name) ? 'an' : 'a'} ${name}`;
