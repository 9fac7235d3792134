/** Calls `increment` one call at a time for `ms`, each with the last answer. */
export async function keepCalling(increment, ms) {
  const deadline = performance.now() + ms;
  let [calls, answer] = [0, 0];
  for (; performance.now() < deadline; calls++) answer = await increment(answer);
  return { calls, answer };
}
