// The attribute tree of an instance. Sequences are built when they are opened, and stay open from one instance to the next.
import { address, get, successiveSignals } from './api.js';
import { problem } from './components.js';
import { fill, h, icon } from './dom.js';
import { count } from './format.js';

const maxMatches = 500;

// Scrolling through a series asks only for the instance on which it comes to rest.
const restMs = 100;

export function attributesPanel() {
  const filter = h('input', { type: 'search', placeholder: 'Filter attributes', 'aria-label': 'Filter attributes', oninput: draw });
  const tree = h('div.scroll', { tabindex: 0, role: 'group', 'aria-label': 'Attribute tree' });
  const openKeys = new Set();
  let data = { attributes: [] };
  let timer;
  let seriesSignal;
  let nextSignal;

  function draw() {
    const wanted = filter.value.trim().toLowerCase();
    fill(tree,
      wanted ? matchesOf(wanted) : wholeTree(),
      data.isCut && h('p.note', 'Some sequence items are left out. To see all, download the instance and run minipacs dump.'));
  }

  function matchesOf(wanted) {
    const matches = [...find(data.attributes, wanted, '')];
    return [
      matches.slice(0, maxMatches).map(({ attribute, within }) => line(attribute, within)),
      matches.length === 0 && h('p.note', 'No attribute matches.'),
      matches.length > maxMatches && h('p.note', `The first ${maxMatches} of ${matches.length} matches.`),
    ];
  }

  function wholeTree() {
    const meta = data.attributes.filter(isFileMeta);
    const others = data.attributes.filter(attribute => !isFileMeta(attribute));
    return [folder('meta', h('span.item', 'File meta information'), () => branch(meta, '')), branch(others, '')];
  }

  function branch(attributes, path) {
    return attributes.map(attribute => {
      if (!attribute.items?.length) return line(attribute);
      const key = `${path}/${attribute.tag}`;
      return folder(key, line(attribute), () => itemsOf(attribute, key));
    });
  }

  /** The only item of a sequence needs no folder of its own. */
  function itemsOf({ items }, path) {
    if (items.length === 1) return branch(items[0], path);
    return items.map((item, index) => {
      const key = `${path}/${index}`;
      return folder(key, h('span.item', `Item ${index + 1}`), () => branch(item, key));
    });
  }

  function folder(key, summary, buildContent) {
    const isOpen = openKeys.has(key);
    const body = h('div', isOpen && buildContent());
    const details = h('details', { open: isOpen }, h('summary', summary), body);
    details.addEventListener('toggle', () => {
      if (!details.open) {
        openKeys.delete(key);
        return;
      }
      openKeys.add(key);
      if (!body.firstChild) fill(body, buildContent());
    });
    return details;
  }

  async function load(uid, signal) {
    try {
      data = await get(address`instances/${uid}/attributes`, signal);
      draw();
    } catch (error) {
      if (!signal.aborted) fill(tree, problem(error));
    }
  }

  /** `signal` aborts when the instance's series is closed. */
  function show(uid, signal) {
    if (signal !== seriesSignal) {
      seriesSignal = signal;
      nextSignal = successiveSignals(signal);
    }
    const attempt = nextSignal();
    clearTimeout(timer);
    timer = setTimeout(() => load(uid, attempt), restMs);
  }

  const element = h('aside.attributes', { 'aria-label': 'Attributes' }, h('label.field', icon('search'), filter), tree);
  return { element, show };
}

function isFileMeta(attribute) {
  return attribute.tag.startsWith('(0002');
}

function line(attribute, within) {
  return h('span.attribute',
    h('span.name', within && h('small', within), attribute.name),
    h('code', `${attribute.tag} ${attribute.vr}`),
    valueOf(attribute));
}

function valueOf({ vr, value, items }) {
  if (items) return h('span.value.absent', count(items.length, 'item'));
  if (!value) return h('span.value.absent', 'Empty');
  return h(vr === 'UI' ? 'span.value.uid' : 'span.value', value);
}

/** Each match at any depth, with the names of the sequences that hold it. */
function* find(attributes, wanted, within) {
  for (const attribute of attributes) {
    if (isMatch(attribute, wanted)) yield { attribute, within };
    for (const [index, item] of (attribute.items ?? []).entries()) {
      yield* find(item, wanted, `${within}${attribute.name} ${index + 1} › `);
    }
  }
}

/** A tag is also found without its punctuation, and a name as its keyword. */
function isMatch({ tag, name, value }, wanted) {
  const texts = [tag, tag.replace(/\W/g, ''), name, name.replaceAll(' ', ''), value ?? ''];
  return texts.some(text => text.toLowerCase().includes(wanted));
}
