// Builds elements. Strings only ever become text nodes, so whatever a peer sent stays text.

// Characters that change the direction of what follows them, or cannot be seen: all controls but tab and the line ends.
const controls = /[\p{Bidi_Control}\u2028\u2029\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]/gu;

// No script stacks more marks than this on one letter. A taller stack would cover the lines above and below.
const stackedMarks = /(\p{M}{5})\p{M}+/gu;

/** Text that affects nothing but itself. Each control is spelled out, so a reader sees that it is there. */
function sanitize(text) {
  return text.replace(controls, spellOut).replace(stackedMarks, '$1…');
}

function spellOut(character) {
  const code = character.codePointAt(0).toString(16).toUpperCase().padStart(4, '0');
  return `[U+${code}]`;
}

/** Null, undefined and false stand for nothing, so that `condition && value` can be written for a child or an attribute. */
function isPresent(value) {
  return value !== null && value !== undefined && value !== false;
}

/** Makes an element: `h('a.button', { href, onclick }, 'Text')`. The attributes may be left out. */
export function h(selector, ...rest) {
  const [name, ...classes] = selector.split('.');
  const element = document.createElement(name);
  if (classes.length > 0) element.classList.add(...classes);
  const hasAttributes = rest[0]?.constructor === Object;
  if (hasAttributes) setAttributes(element, rest[0]);
  return fill(element, hasAttributes ? rest.slice(1) : rest);
}

function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith('on')) {
      element.addEventListener(name.slice('on'.length), value);
    } else if (isPresent(value)) {
      element.setAttribute(name, value === true ? '' : value);
    }
  }
}

/** Replaces an element's children with nodes and strings, which may stand in lists at any depth. Returns the element. */
export function fill(element, ...children) {
  const content = new DocumentFragment();
  for (const child of children.flat(Infinity).filter(isPresent)) {
    content.append(typeof child === 'string' ? sanitize(child) : child);
  }
  element.replaceChildren(content);
  return element;
}

/** The pieces that are there, between dots; null if none is. Each is isolated, so a right-to-left one keeps its place. */
export function joined(...pieces) {
  const present = pieces.filter(Boolean);
  if (present.length === 0) return null;
  return present.map((piece, index) => [index > 0 && ' · ', h('bdi', piece)]);
}

/** Like `fill`, for live content: elements with the same `data-key` as before keep the focus, and stay open or closed. */
export function refill(element, ...children) {
  const hasFocus = element.contains(document.activeElement);
  const focusedKey = hasFocus ? document.activeElement.closest('[data-key]')?.dataset.key : undefined;
  const wasOpen = new Map();
  for (const details of element.querySelectorAll('details[data-key]')) {
    wasOpen.set(details.dataset.key, details.open);
  }

  fill(element, children);

  for (const node of element.querySelectorAll('[data-key]')) {
    const { key } = node.dataset;
    if (wasOpen.has(key)) node.open = wasOpen.get(key);
    if (key === focusedKey) {
      const focusable = node.querySelector(':scope > summary') ?? node;
      focusable.focus({ preventScroll: true });
    }
  }
}

/** Lets the up and down arrows, Home and End move the focus among an element's `selector` descendants. Returns the element. */
export function arrowKeys(element, selector, onMove) {
  element.addEventListener('keydown', event => {
    const items = [...element.querySelectorAll(selector)];
    const current = items.indexOf(document.activeElement);
    const targets = { ArrowDown: current + 1, ArrowUp: current - 1, Home: 0, End: items.length - 1 };
    const next = items[targets[event.key]];
    if (current < 0 || !next) return;
    event.preventDefault();
    next.focus();
    onMove?.(next);
  });
  return element;
}

const svgNamespace = 'http://www.w3.org/2000/svg';

const iconPaths = {
  check: 'M3.5 8.5l3 3 6-7',
  cross: 'M4.5 4.5l7 7m0-7l-7 7',
  warning: 'M8 4v5m0 2.9v.1',
  dots: 'M4 8h.1M8 8h.1M12 8h.1',
  arrow: 'M3 8h10M9.5 4.5L13 8l-3.5 3.5',
  back: 'M10 3.5L5.5 8l4.5 4.5',
  up: 'M8 13V3M4.5 6.5L8 3l3.5 3.5',
  down: 'M8 3v10M4.5 9.5L8 13l3.5-3.5',
  external: 'M9.5 2.5h4v4M13.5 2.5L7.5 8.5M11.5 9.5v4h-9v-9h4',
  lock: 'M4 7.5h8v6H4zM5.5 7.5V5a2.5 2.5 0 015 0v2.5',
  search: 'M7 11.5a4.5 4.5 0 100-9 4.5 4.5 0 000 9zM10.5 10.5L14 14',
  download: 'M8 2.5v8M4.5 7.5L8 11l3.5-3.5M3 13.5h10',
  copy: 'M6 6h7.5v7.5H6zM10 6V2.5H2.5V10H6',
  theme: 'M13.5 9.6A5.8 5.8 0 016.4 2.5a5.8 5.8 0 107.1 7.1z',
};

export function icon(name) {
  const svg = document.createElementNS(svgNamespace, 'svg');
  const path = document.createElementNS(svgNamespace, 'path');
  svg.setAttribute('viewBox', '0 0 16 16');
  svg.setAttribute('aria-hidden', 'true');
  svg.classList.add('icon');
  path.setAttribute('d', iconPaths[name]);
  svg.append(path);
  return svg;
}
