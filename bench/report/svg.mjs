// Mid-tones on a transparent ground, since an image can't tell the theme of the page that shows it.
export const TEXT = '#737d89';
export const OURS = '#d63a8a';
export const OTHER = '#8b95a1';

export const escaped = text => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

export function svg({ title, width, height }, elements) {
  const size = `width="${width}" height="${height}" viewBox="0 0 ${width} ${height}"`;
  const font = `font-family="system-ui, Helvetica, Arial, sans-serif" font-size="12" fill="${TEXT}"`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" role="img" ${size} ${font}>`,
    `<title>${escaped(title)}</title>`,
    ...elements,
    '</svg>\n',
  ].join('\n');
}
