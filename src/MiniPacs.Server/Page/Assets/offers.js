// The two sides of a handshake next to each other, with what they share and what was agreed.
import { h, icon, joined } from './dom.js';
import { count } from './format.js';

const alwaysShown = 6;

export function offers(item) {
  const [peer, own] = [item.peerOffer, item.ownOffer];
  const rows = [
    ['Versions', 'versions', item.tlsVersion],
    ['Cipher suites', 'cipherSuites', item.cipherSuite],
    ['Groups', 'groups', item.tlsGroup],
    ['Signatures', 'signatureSchemes'],
  ].filter(([, key]) => peer?.[key].length || own?.[key].length);
  const asked = [['Server name', offer => offer?.serverName], ['ALPN', offer => joined(...offer?.alpn ?? [])]]
    .filter(([, read]) => read(peer) || read(own));

  return h('div.card', h('table.offers',
    h('thead', h('tr', h('td'), h('th', { scope: 'col' }, 'The peer'), h('th', { scope: 'col' }, 'This server'))),
    h('tbody',
      rows.map(([label, key, agreed]) => {
        const [theirs, ours] = [peer?.[key] ?? [], own?.[key] ?? []];
        const shared = new Set(theirs.filter(name => ours.includes(name)));
        const isClash = theirs.length > 0 && ours.length > 0 && !shared.size;
        return h(isClash ? 'tr.clash' : 'tr',
          h('th', { scope: 'row' }, label, theirs.length > 0 && ours.length > 0 && h('small', `${shared.size || 'None'} in common`)),
          h('td', options(theirs, shared, agreed, `peer ${key}`) ?? h('span.absent', peer ? 'Not stated' : 'No hello was received')),
          h('td', options(ours, shared, agreed, `own ${key}`) ?? h('span.absent', 'Not stated')));
      }),
      asked.map(([label, read]) => h('tr', h('th', { scope: 'row' }, label), [peer, own].map(offer => h('td', h('code', read(offer)))))))));
}

/** In the side's order of preference. A long list folds, but never above the name that was agreed. */
function options(names, shared, agreed, key) {
  const list = part => h('ul.options.codes', part.map(name => {
    if (name === agreed) return h('li.agreed', icon('check'), name, h('span.unseen', ' (agreed)'));
    return shared.has(name) ? h('li.shared', name, h('span.unseen', ' (in common)')) : h('li', name);
  }));
  const fold = Math.max(alwaysShown, names.indexOf(agreed) + 1);
  if (names.length <= fold + 1) return names.length ? list(names) : null;
  return [list(names.slice(0, fold)),
    h('details.more', { 'data-key': key }, h('summary', count(names.length - fold, 'more', 'more')), list(names.slice(fold)))];
}
