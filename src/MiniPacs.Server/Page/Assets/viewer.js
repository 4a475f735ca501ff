// Scrolls through the frames of a series, with window and level, and through its reports and documents.
import { address, get } from './api.js';
import { problem, prose } from './components.js';
import { contentOf } from './content.js';
import { fill, h } from './dom.js';
import { number } from './format.js';
import { frameSource, paint } from './frames.js';
import { listenForInput } from './viewer-input.js';

// The level and the width of the usual CT windows.
const presets = { 'Soft tissue': [40, 400], Lung: [-600, 1500], Bone: [400, 1800], Brain: [40, 80] };

// Dragging down by this many pixels raises the level by one width of the window.
const dragScale = 300;

/** Fills `stage`, and returns the function that takes the instances. `onInstance` is told the UID of each that comes into view. */
export function viewer(stage, modality, signal, onInstance) {
  const getFrame = frameSource(signal);
  let instances = [];
  let frameCount = 0;

  // `position` counts through the frames of all instances from 0. `window` is null while the file's own is used.
  const state = { position: 0, instanceUid: null, frame: null, window: null, isInverted: false, isLoading: false };

  // An image is shown on the screen, and a report or a document on the sheet.
  const canvas = h('canvas');
  const note = h('p.absent', { role: 'status' });
  const counter = h('span.corner.first');
  const size = h('span.corner.last');
  const screen = h('div.screen', { tabindex: 0, role: 'application', 'aria-label': 'Image', 'aria-describedby': 'viewer-help' },
    canvas, note, counter, size);
  const sheet = h('div.sheet', { tabindex: 0, role: 'region', 'aria-label': 'Content', hidden: true });
  const sheetCounter = h('p.note', { hidden: true });

  const help = h('p.note', { id: 'viewer-help' },
    'Scroll or use the arrow keys to move through the images. Drag, or hold Shift with the arrows, to set window and level.');
  const slider = h('input', { type: 'range', min: 1, 'aria-label': 'Image number', oninput: () => go(slider.value - 1) });
  const level = h('input.short', { type: 'number', step: 'any', oninput: applyTypedWindow });
  const width = h('input.short', { type: 'number', step: 'any', oninput: applyTypedWindow });
  const preset = h('select', { 'aria-label': 'Window preset', onchange: applyPreset },
    h('option', { value: '', hidden: true }, 'Preset'), Object.keys(presets).map(name => h('option', name)));
  const invertButton = h('button.button', { type: 'button', 'aria-pressed': 'false', onclick: invert }, 'Invert');
  const resetButton = h('button.button', { type: 'button', onclick: reset }, 'Reset');
  const controls = h('fieldset',
    h('label', 'Level', level), h('label', 'Window', width), modality === 'CT' && preset, invertButton, resetButton);
  const footer = h('div.controls', slider, sheetCounter, controls, help);

  /** The instance at a position, and the number of the frame within it. Both are undefined beyond the end. */
  function locate(position) {
    let remaining = position;
    for (const instance of instances) {
      if (remaining < instance.frames) return { instance, frameNumber: remaining + 1 };
      remaining -= instance.frames;
    }
    return {};
  }

  /** The frame in view stays in view, wherever new instances are sorted in. */
  function setInstances(list) {
    const { instance: shown, frameNumber } = locate(state.position);
    const index = list.findIndex(instance => instance.uid === shown?.uid);
    instances = list;
    frameCount = countFrames(list);
    slider.max = frameCount;
    slider.hidden = frameCount < 2;
    go(index < 0 ? state.position : countFrames(list.slice(0, index)) + frameNumber - 1);
  }

  /** One frame is awaited at a time, so quick scrolling skips frames instead of queueing them. */
  async function go(position) {
    state.position = Math.min(Math.max(position, 0), frameCount - 1);
    slider.value = state.position + 1;
    if (state.isLoading) return;
    state.isLoading = true;
    let shownPosition;
    while (shownPosition !== state.position && !signal.aborted) {
      shownPosition = state.position;
      await loadAndShow(shownPosition);
    }
    state.isLoading = false;
    if (!signal.aborted) prefetch(state.position + 1);
  }

  async function loadAndShow(position) {
    const { instance, frameNumber } = locate(position);
    if (instance.isImage) {
      await loadFrame(instance.uid, frameNumber);
    } else {
      await loadContent(instance.uid);
    }
    if (signal.aborted) return;
    counter.textContent = `${position + 1} / ${frameCount}`;
    sheetCounter.textContent = counter.textContent;
    showScreenOrSheet(instance.isImage);
    if (instance.uid !== state.instanceUid) {
      state.instanceUid = instance.uid;
      onInstance(instance.uid);
    }
    draw();
  }

  /** A failure is ignored here. It is reported when the frame comes into view and is asked for again. */
  function prefetch(position) {
    const { instance, frameNumber } = locate(position);
    if (instance?.isImage) getFrame(instance.uid, frameNumber).catch(() => {});
  }

  async function loadFrame(uid, frameNumber) {
    try {
      state.frame = await getFrame(uid, frameNumber);
      fill(note);
    } catch (error) {
      state.frame = null;
      fill(note, prose(error.message));
    }
  }

  async function loadContent(uid) {
    state.frame = null;
    if (uid === state.instanceUid) return;
    try {
      const content = await get(address`instances/${uid}/content`, signal);
      fill(sheet, contentOf(uid, content));
    } catch (error) {
      fill(sheet, problem(error));
    }
    sheet.scrollTo(0, 0);
  }

  function showScreenOrSheet(isImage) {
    // The keys that moved to a report go on working: the slider takes them over from the hidden image.
    if (!isImage && document.activeElement === screen) slider.focus();
    const isAlone = frameCount < 2;
    screen.hidden = !isImage;
    controls.hidden = !isImage;
    help.hidden = !isImage;
    sheet.hidden = isImage;
    sheetCounter.hidden = isImage || isAlone;
    footer.hidden = !isImage && isAlone;
  }

  /** Null unless a grey frame is in view. */
  function currentWindow() {
    if (!state.frame?.window) return null;
    return state.window ?? state.frame.window;
  }

  function draw() {
    const { frame } = state;
    const window = currentWindow();
    canvas.hidden = !frame;
    controls.disabled = !window;
    size.textContent = frame ? describeSize(frame) : '';
    showUnlessTypedIn(level, window ? number(window.center) : '');
    showUnlessTypedIn(width, window ? number(window.width) : '');
    if (frame) paint(canvas, frame, window, state.isInverted);
  }

  function setWindow(center, windowWidth, presetName = '') {
    const isValid = Number.isFinite(center) && windowWidth > 0;
    if (!isValid || !currentWindow()) return;
    state.window = { ...state.frame.window, center, width: windowWidth };
    preset.value = presetName;
    draw();
  }

  function applyTypedWindow() {
    setWindow(level.valueAsNumber, width.valueAsNumber);
  }

  function applyPreset() {
    const [center, windowWidth] = presets[preset.value];
    setWindow(center, windowWidth, preset.value);
  }

  /** Right widens the window and down raises the level, by steps in proportion to the window. */
  function drag(right, down) {
    const window = currentWindow();
    if (window) setWindow(window.center + down * window.width / dragScale, window.width * Math.exp(right / dragScale));
  }

  function setInverted(isInverted) {
    state.isInverted = isInverted;
    invertButton.ariaPressed = isInverted;
    draw();
  }

  function invert() {
    setInverted(!state.isInverted);
  }

  function reset() {
    state.window = null;
    preset.value = '';
    setInverted(false);
  }

  // The key goes through the button, which does nothing while it is disabled for a colour image.
  listenForInput(screen, { move: frames => go(state.position + frames), drag, reset, invert: () => invertButton.click() });
  fill(stage, screen, sheet, footer);
  return setInstances;
}

function countFrames(instances) {
  return instances.reduce((sum, instance) => sum + instance.frames, 0);
}

function describeSize({ columns, rows, width }) {
  const isReduced = width < columns;
  return `${columns} × ${rows}${isReduced ? ', reduced' : ''}`;
}

function showUnlessTypedIn(input, value) {
  if (input !== document.activeElement) input.value = value;
}
