/** Turns lines of `{ word }` into lines that also have its letters in order, by which anagrams can be found. */
export function convert(lines: string[]): string {
  let text = '';
  for (const line of lines) {
    const { word } = JSON.parse(line) as { word: string };
    text += `${JSON.stringify({ word, letters: [...word].sort().join('') })}\n`;
  }
  return text;
}
