const SIDE = 320;

/** A square from the middle of the image. */
export async function thumbnail(file: Blob): Promise<Blob> {
  const image = await createImageBitmap(file).catch((cause: unknown) => {
    throw new Error('This is no image that the browser can read.', { cause });
  });
  const side = Math.min(image.width, image.height);
  const [left, top] = [(image.width - side) / 2, (image.height - side) / 2];
  const canvas = new OffscreenCanvas(SIDE, SIDE);
  canvas.getContext('2d')!.drawImage(image, left, top, side, side, 0, 0, SIDE, SIDE);
  image.close();
  return canvas.convertToBlob({ type: 'image/webp' });
}

/** A landscape of hills, which differs with its number. */
function paint(number: number): Promise<Blob> {
  const [width, height] = [1600, 1200];
  const canvas = new OffscreenCanvas(width, height);
  const context = canvas.getContext('2d')!;
  const hue = number * 47;
  context.fillStyle = `hsl(${hue} 70% 85%)`;
  context.fillRect(0, 0, width, height);
  for (let hill = 1; hill <= 5; hill++) {
    context.fillStyle = `hsl(${hue + 15 * hill} 55% ${80 - 12 * hill}%)`;
    context.beginPath();
    for (let x = 0; x <= width; x += 10)
      context.lineTo(x, 150 + 170 * hill + 90 * Math.sin(x / (350 - 40 * hill) + number * hill));
    context.lineTo(width, height);
    context.lineTo(0, height);
    context.fill();
  }
  return canvas.convertToBlob({ type: 'image/jpeg' });
}

export const thumbnailOfSample = async (number: number): Promise<Blob> => thumbnail(await paint(number));
