export { ask } from './ask.mjs';

export async function sum(numbers) {
  let total = 0;
  for await (const n of numbers) total += n;
  return total;
}

export async function* relay(chunks) {
  for await (const chunk of chunks) yield chunk;
}
