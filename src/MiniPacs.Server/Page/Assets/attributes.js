// The attribute tree of an instance. Sequences are built when they are opened, and stay open from one instance to the next.
import { address, get, latest } from './api.js';
import { fill, h, icon } from './dom.js';
import { count } from './format.js';
import { problem } from './parts.js';

const maxMatches = 500;

export function attributesPanel() {
  const filter = h('input', { type: 'search', placeholder: 'Filter attributes', 'aria-label': 'Filter attributes', oninput: draw });
  const tree = h('div.scroll', { tabindex: 0, role: 'group', 'aria-label': 'Attribute tree' });
  const opened = new Set();
  let data = { attributes: [] };
  let [timer, nextSignal, parent] = [];

  function draw() {
    const wanted = filter.value.trim().toLowerCase();
    const matches = wanted ? [...find(data.attributes, wanted, '')] : null;
    fill(tree,
      matches ? matches.slice(0, maxMatches).map(([attribute, within]) => line(attribute, within)) : whole(),
      matches?.length === 0 && h('p.note', 'No attribute matches.'),
      matches?.length > maxMatches && h('p.note', `The first ${maxMatches} of ${matches.length} matches.`),
      data.isCut && h('p.note', 'Some sequence items are left out. To see all, download the instance and run minipacs dump.'));
  }

  function whole() {
    const isMeta = attribute => attribute.tag.startsWith('(0002');
    return [
      folder('meta', h('span.item', 'File meta information'), () => branch(data.attributes.filter(isMeta), '')),
      branch(data.attributes.filter(attribute => !isMeta(attribute)), ''),
    ];
  }

  function branch(attributes, path) {
    return attributes.map(attribute => {
      const key = `${path}/${attribute.tag}`;
      if (!attribute.items?.length) return line(attribute);
      return folder(key, line(attribute), () => attribute.items.length === 1
        ? branch(attribute.items[0], key)
        : attribute.items.map((item, index) =>
          folder(`${key}/${index}`, h('span.item', `Item ${index + 1}`), () => branch(item, `${key}/${index}`))));
    });
  }

  function folder(key, summary, build) {
    const body = h('div', opened.has(key) && build());
    const details = h('details', { open: opened.has(key) }, h('summary', summary), body);
    details.addEventListener('toggle', () => {
      opened[details.open ? 'add' : 'delete'](key);
      if (details.open && !body.firstChild) fill(body, build());
    });
    return details;
  }

  return {
    element: h('aside.attributes', { 'aria-label': 'Attributes' }, h('label.field', icon('search'), filter), tree),
    show(uid, signal) {
      if (signal !== parent) [parent, nextSignal] = [signal, latest(signal)];
      const attempt = nextSignal();
      clearTimeout(timer);
      timer = setTimeout(async () => {
        try {
          data = await get(address`instances/${uid}/attributes`, attempt);
          draw();
        } catch (error) {
          if (!attempt.aborted) fill(tree, problem(error));
        }
      }, 100);
    },
  };
}

function line({ tag, vr, name, value, items }, within) {
  return h('span.attribute',
    h('span.name', within && h('small', within), name),
    h('code', `${tag} ${vr}`),
    items ? h('span.value.absent', count(items.length, 'item'))
      : h(`span.value${!value ? '.absent' : vr === 'UI' ? '.uid' : ''}`, value || 'Empty'));
}

/** Each match at any depth, with the sequences that hold it. */
function* find(attributes, wanted, within) {
  for (const attribute of attributes) {
    const { tag, name, value, items } = attribute;
    const texts = [tag, tag.replace(/\W/g, ''), name, name.replaceAll(' ', ''), value ?? ''];
    if (texts.some(text => text.toLowerCase().includes(wanted))) yield [attribute, within];
    for (const [index, item] of (items ?? []).entries()) yield* find(item, wanted, `${within}${name} ${index + 1} › `);
  }
}
