// Fetches frames, keeps the recent ones, and paints them. Grey frames come as 16-bit codes, so a new window needs no request.
import { address, request } from './api.js';

const maxCachedBytes = 256e6;
const bytesPerColourPixel = 4;
const bytesPerGreyPixel = 2;
const greyCodes = 65536;

// A pixel as one 32-bit number has its alpha in the highest byte. A grey has the same value in the three others.
const opaque = 0xff000000;
const equalChannels = 0x010101;

/** Gives a function that loads a frame of an instance. */
export function frameSource(signal) {
  // A Map keeps the order of insertion, and each use inserts its entry anew, so the least recently used comes first.
  const cache = new Map();
  let cachedBytes = 0;

  function dropOldest() {
    for (const [path, entry] of cache) {
      if (cachedBytes <= maxCachedBytes) break;
      cachedBytes -= entry.size;
      cache.delete(path);
    }
  }

  async function loadInto(entry, path) {
    try {
      const frame = await load(path, signal);
      const isStillCached = cache.get(path) === entry;
      if (isStillCached) {
        entry.size = frame.width * frame.height * (frame.bitmap ? bytesPerColourPixel : bytesPerGreyPixel);
        cachedBytes += entry.size;
      }
      dropOldest();
      return frame;
    } catch (error) {
      cache.delete(path);
      throw error;
    }
  }

  return function getFrame(uid, number) {
    const path = address`instances/${uid}/frames/${number}`;
    const entry = cache.get(path) ?? { size: 0 };
    cache.delete(path);
    cache.set(path, entry);
    entry.frame ??= loadInto(entry, path);
    return entry.frame;
  };
}

async function load(path, signal) {
  const response = await request(path, signal);
  const header = JSON.parse(response.headers.get('MiniPacs-Frame'));
  const isGrey = Boolean(header.window);
  if (isGrey) return { ...header, codes: new Uint16Array(await response.arrayBuffer()) };
  return { ...header, bitmap: await createImageBitmap(await response.blob()) };
}

export function paint(canvas, frame, window, isInverted) {
  canvas.width = frame.width;
  canvas.height = frame.height;
  const context = canvas.getContext('2d');
  if (frame.bitmap) {
    context.drawImage(frame.bitmap, 0, 0);
    return;
  }
  const greys = greyForEachCode(frame, window, isInverted);
  const image = context.createImageData(frame.width, frame.height);
  const pixels = new Uint32Array(image.data.buffer);
  for (let i = 0; i < pixels.length; i++) {
    pixels[i] = greys[frame.codes[i]];
  }
  context.putImageData(image, 0, 0);
}

function greyForEachCode(frame, window, isInverted) {
  // The user's inversion undoes that of a frame that is stored inverted.
  const showsNegative = isInverted !== frame.isInverted;
  const greys = new Uint32Array(greyCodes);
  for (let code = 0; code < greyCodes; code++) {
    const level = brightness(frame.offset + code * frame.step, window);
    const shown = showsNegative ? 1 - level : level;
    greys[code] = opaque + equalChannels * Math.round(255 * shown);
  }
  return greys;
}

/** From 0 to 1, by the three window functions of PS3.3 C.11.2.1. */
function brightness(value, { center, width, function: kind }) {
  if (kind === 'Sigmoid') return 1 / (1 + Math.exp(-4 * (value - center) / width));
  const isLinear = kind === 'Linear' && width > 1;
  const fromCenter = isLinear ? (value - center + 0.5) / (width - 1) : (value - center) / width;
  return Math.min(Math.max(fromCenter + 0.5, 0), 1);
}
