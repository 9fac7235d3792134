export async function ask(count, answer) {
  let n = 0;
  while (n < count) n = await answer(n);
  return n;
}
