// Scrolls through the frames of a series, with window and level, and through its reports and documents.
import { address, get } from './api.js';
import { contentOf } from './content.js';
import { fill, h } from './dom.js';
import { number } from './format.js';
import { frameSource, paint } from './frames.js';
import { problem, prose } from './parts.js';

const presets = { 'Soft tissue': [40, 400], Lung: [-600, 1500], Bone: [400, 1800], Brain: [40, 80] };

/** Fills `stage`, and returns the function that takes the instances. `onInstance` hears the UID of each that comes into view. */
export function viewer(stage, modality, signal, onInstance) {
  let [instances, total] = [[], 0];
  const load = frameSource(signal);
  // `window` is null while the file's own is used.
  const state = { position: 0, frame: null, window: null, isInverted: false, isLoading: false, instance: null };

  const canvas = h('canvas');
  const note = h('p.absent', { role: 'status' });
  const [counter, size] = [h('span.corner.first'), h('span.corner.last')];
  const screen = h('div.screen', { tabindex: 0, role: 'application', 'aria-label': 'Image', 'aria-describedby': 'viewer-help' },
    canvas, note, counter, size);
  const sheet = h('div.sheet', { tabindex: 0, role: 'region', 'aria-label': 'Content', hidden: true });
  const sheetCounter = h('p.note', { hidden: true });
  const help = h('p.note', { id: 'viewer-help' },
    'Scroll or use the arrow keys to move through the images. Drag, or hold Shift with the arrows, to set window and level.');
  const slider = h('input', { type: 'range', min: 1, 'aria-label': 'Image number', oninput: () => go(slider.value - 1) });
  const field = () => h('input.short', { type: 'number', step: 'any', oninput: () => setWindow(level.valueAsNumber, width.valueAsNumber) });
  const [level, width] = [field(), field()];
  const preset = h('select', { 'aria-label': 'Window preset', onchange: () => setWindow(...presets[preset.value], preset.value) },
    h('option', { value: '', hidden: true }, 'Preset'), Object.keys(presets).map(name => h('option', name)));
  const invert = h('button.button', { type: 'button', 'aria-pressed': 'false', onclick: () => setInverted(!state.isInverted) }, 'Invert');
  const controls = h('fieldset', h('label', 'Level', level), h('label', 'Window', width), modality === 'CT' && preset, invert,
    h('button.button', { type: 'button', onclick: reset }, 'Reset'));
  const footer = h('div.controls', slider, sheetCounter, controls, help);

  function locate(position) {
    for (const instance of instances) {
      if (position < instance.frames) return [instance, position + 1];
      position -= instance.frames;
    }
    return [];
  }

  /** The frame in view stays in view, wherever new instances are sorted in. */
  function setInstances(list) {
    const [shown, frame] = locate(state.position);
    const framesIn = some => some.reduce((sum, instance) => sum + instance.frames, 0);
    const at = list.findIndex(instance => instance.uid === shown?.uid);
    [instances, total] = [list, framesIn(list)];
    [slider.max, slider.hidden] = [total, total < 2];
    go(at < 0 ? state.position : framesIn(list.slice(0, at)) + frame - 1);
  }

  /** One frame is awaited at a time, so quick scrolling skips frames instead of queueing them. */
  async function go(position) {
    state.position = Math.min(Math.max(position, 0), total - 1);
    slider.value = state.position + 1;
    if (state.isLoading) return;
    state.isLoading = true;
    for (let drawn; drawn !== state.position && !signal.aborted;) {
      drawn = state.position;
      const [instance, frame] = locate(drawn);
      await (instance.isImage ? loadFrame(instance, frame) : loadContent(instance));
      if (signal.aborted) return;
      counter.textContent = sheetCounter.textContent = `${drawn + 1} / ${total}`;
      showEither(instance.isImage);
      if (instance.uid !== state.instance) onInstance(state.instance = instance.uid);
      draw();
    }
    state.isLoading = false;
    const [next, frame] = locate(state.position + 1);
    // A failure is reported when the frame comes into view and is asked for again.
    if (next?.isImage) load(next.uid, frame).catch(() => {});
  }

  async function loadFrame({ uid }, frame) {
    try {
      state.frame = await load(uid, frame);
      fill(note);
    } catch (error) {
      state.frame = null;
      fill(note, prose(error.message));
    }
  }

  async function loadContent({ uid }) {
    state.frame = null;
    if (uid === state.instance) return;
    try {
      fill(sheet, contentOf(uid, await get(address`instances/${uid}/content`, signal)));
    } catch (error) {
      fill(sheet, problem(error));
    }
    sheet.scrollTo(0, 0);
  }

  /** The keys that moved to a report go on working: the slider takes them over from the hidden image. */
  function showEither(isImage) {
    if (!isImage && document.activeElement === screen) slider.focus();
    screen.hidden = controls.hidden = help.hidden = !isImage;
    sheet.hidden = isImage;
    sheetCounter.hidden = isImage || total < 2;
    footer.hidden = !isImage && total < 2;
  }

  function draw() {
    const { frame } = state;
    const window = frame?.window && (state.window ?? frame.window);
    canvas.hidden = !frame;
    controls.disabled = !window;
    size.textContent = frame ? `${frame.columns} × ${frame.rows}${frame.width < frame.columns ? ', reduced' : ''}` : '';
    for (const [input, value] of [[level, window?.center], [width, window?.width]]) {
      if (input !== document.activeElement) input.value = window ? number(value) : '';
    }
    if (frame) paint(canvas, frame, window, state.isInverted);
  }

  function setWindow(center, span, name = '') {
    if (!state.frame?.window || !Number.isFinite(center) || !(span > 0)) return;
    state.window = { ...state.frame.window, center, width: span };
    preset.value = name;
    draw();
  }

  /** Right widens the window and down raises the level, by steps in proportion to the window. */
  function nudge(right, down) {
    const window = state.window ?? state.frame?.window;
    if (window) setWindow(window.center + down * window.width / 300, window.width * Math.exp(right / 300));
  }

  function setInverted(isInverted) {
    invert.ariaPressed = state.isInverted = isInverted;
    draw();
  }

  function reset() {
    [state.window, preset.value] = [null, ''];
    setInverted(false);
  }

  listen(screen, { move: steps => go(state.position + steps), nudge, reset, invert: () => invert.click() });
  fill(stage, screen, sheet, footer);
  return setInstances;
}

function listen(screen, { move, nudge, reset, invert }) {
  const moves = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1, PageDown: 10, PageUp: -10, End: Infinity, Home: -Infinity };
  const nudges = { ArrowRight: [15, 0], ArrowLeft: [-15, 0], ArrowDown: [0, 15], ArrowUp: [0, -15] };
  screen.addEventListener('keydown', event => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.shiftKey && nudges[event.key]) nudge(...nudges[event.key]);
    else if (moves[event.key]) move(moves[event.key]);
    else if (event.key === 'r') reset();
    else if (event.key === 'i') invert();
    else return;
    event.preventDefault();
  });

  // A wheel's notch moves one image; a touchpad's many small events add up to one.
  let scrolled = 0;
  screen.addEventListener('wheel', event => {
    if (event.ctrlKey) return;
    event.preventDefault();
    scrolled += event.deltaY * (event.deltaMode ? 40 : 1);
    if (Math.abs(scrolled) < 40) return;
    move(Math.sign(scrolled));
    scrolled = 0;
  }, { passive: false });

  screen.addEventListener('pointerdown', event => event.button === 0 && screen.setPointerCapture(event.pointerId));
  screen.addEventListener('pointermove', event => screen.hasPointerCapture(event.pointerId) && nudge(event.movementX, event.movementY));
  screen.addEventListener('dblclick', reset);
}
