export const increment = n => n + 1;

export function spin() {
  for (;;);
}
