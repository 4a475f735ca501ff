// Turns keys, the wheel and dragging on the image into the viewer's actions.

const framesForKey = {
  ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1, PageDown: 10, PageUp: -10, End: Infinity, Home: -Infinity,
};

// With Shift, an arrow key does what dragging by so many pixels [right, down] does.
const dragForKey = { ArrowRight: [15, 0], ArrowLeft: [-15, 0], ArrowDown: [0, 15], ArrowUp: [0, -15] };

// A wheel's notch moves one image, and a touchpad's many small events add up to one.
const wheelPixelsPerFrame = 40;
const primaryButton = 0;

/** `actions` has move(frames), drag(right, down), reset() and invert(). */
export function listenForInput(screen, actions) {
  screen.addEventListener('keydown', event => {
    if (handleKey(event, actions)) event.preventDefault();
  });
  listenForWheel(screen, actions);
  screen.addEventListener('pointerdown', event => {
    if (event.button === primaryButton) screen.setPointerCapture(event.pointerId);
  });
  screen.addEventListener('pointermove', event => {
    if (screen.hasPointerCapture(event.pointerId)) actions.drag(event.movementX, event.movementY);
  });
  screen.addEventListener('dblclick', actions.reset);
}

/** Returns false for a key that is left to the browser. */
function handleKey({ key, shiftKey, ctrlKey, metaKey, altKey }, actions) {
  if (ctrlKey || metaKey || altKey) return false;
  if (shiftKey && dragForKey[key]) {
    actions.drag(...dragForKey[key]);
  } else if (framesForKey[key]) {
    actions.move(framesForKey[key]);
  } else if (key === 'r') {
    actions.reset();
  } else if (key === 'i') {
    actions.invert();
  } else {
    return false;
  }
  return true;
}

function listenForWheel(screen, actions) {
  let pixels = 0;
  screen.addEventListener('wheel', event => {
    // With Ctrl the wheel zooms the page.
    if (event.ctrlKey) return;
    event.preventDefault();
    const isInPixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL;
    pixels += isInPixels ? event.deltaY : event.deltaY * wheelPixelsPerFrame;
    if (Math.abs(pixels) < wheelPixelsPerFrame) return;
    actions.move(Math.sign(pixels));
    pixels = 0;
  }, { passive: false });
}
