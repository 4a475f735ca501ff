// Fetches frames, keeps the recent ones, and paints them. Grey frames come as 16-bit values, so a new window needs no request.
import { address, request } from './api.js';

const cacheBytes = 256e6;

/** Gives a function that loads a frame of an instance. */
export function frameSource(signal) {
  const cache = new Map();
  let held = 0;
  return (uid, number) => {
    const path = address`instances/${uid}/frames/${number}`;
    const entry = cache.get(path) ?? { size: 0 };
    cache.delete(path);
    cache.set(path, entry);
    entry.frame ??= load(path, signal).then(frame => {
      if (cache.get(path) === entry) held += entry.size = frame.width * frame.height * (frame.bitmap ? 4 : 2);
      for (const [key, old] of cache) {
        if (held <= cacheBytes) break;
        held -= old.size;
        cache.delete(key);
      }
      return frame;
    }, error => {
      cache.delete(path);
      throw error;
    });
    return entry.frame;
  };
}

async function load(path, signal) {
  const response = await request(path, signal);
  const frame = JSON.parse(response.headers.get('MiniPacs-Frame'));
  return frame.window
    ? { ...frame, values: new Uint16Array(await response.arrayBuffer()) }
    : { ...frame, bitmap: await createImageBitmap(await response.blob()) };
}

export function paint(canvas, frame, window, isInverted) {
  [canvas.width, canvas.height] = [frame.width, frame.height];
  const context = canvas.getContext('2d');
  if (frame.bitmap) {
    context.drawImage(frame.bitmap, 0, 0);
    return;
  }
  const greys = new Uint32Array(65536);
  for (let code = 0; code < greys.length; code++) {
    const level = brightness(frame.offset + code * frame.step, window);
    greys[code] = 0xff000000 + 0x010101 * Math.round(255 * (isInverted === frame.isInverted ? level : 1 - level));
  }
  const image = context.createImageData(frame.width, frame.height);
  const pixels = new Uint32Array(image.data.buffer);
  for (let i = 0; i < pixels.length; i++) pixels[i] = greys[frame.values[i]];
  context.putImageData(image, 0, 0);
}

/** The three window functions of PS3.3 C.11.2.1. */
function brightness(value, { center, width, function: kind }) {
  if (kind === 'Sigmoid') return 1 / (1 + Math.exp(-4 * (value - center) / width));
  const level = kind === 'Linear' && width > 1 ? (value - center + 0.5) / (width - 1) : (value - center) / width;
  return Math.min(Math.max(level + 0.5, 0), 1);
}
