// The two sides of a handshake next to each other, with what they share and what was agreed.
import { h, icon, joined } from './dom.js';
import { count } from './format.js';

const namesAlwaysShown = 6;

export function offers(item) {
  const { peerOffer: peer, ownOffer: own } = item;
  return h('div.card', h('table.offers',
    h('thead', h('tr', h('td'), h('th', { scope: 'col' }, 'The peer'), h('th', { scope: 'col' }, 'This server'))),
    h('tbody',
      listRow(item, 'Versions', 'versions', item.tlsVersion),
      listRow(item, 'Cipher suites', 'cipherSuites', item.cipherSuite),
      listRow(item, 'Groups', 'groups', item.tlsGroup),
      listRow(item, 'Signatures', 'signatureSchemes'),
      valueRow('Server name', peer?.serverName, own?.serverName),
      valueRow('ALPN', protocolsOf(peer), protocolsOf(own)))));
}

function protocolsOf(offer) {
  return joined(...offer?.alpn ?? []);
}

/** Compares the list that each offer has under `key`. Null if neither side has one. */
function listRow({ peerOffer, ownOffer }, label, key, agreed) {
  const theirs = peerOffer?.[key] ?? [];
  const ours = ownOffer?.[key] ?? [];
  if (theirs.length === 0 && ours.length === 0) return null;

  const shared = new Set(theirs.filter(name => ours.includes(name)));
  const bothStated = theirs.length > 0 && ours.length > 0;
  const isClash = bothStated && shared.size === 0;
  const whyPeerHasNone = peerOffer ? 'Not stated' : 'No hello was received';
  return h(isClash ? 'tr.clash' : 'tr',
    h('th', { scope: 'row' }, label, bothStated && h('small', `${shared.size || 'None'} in common`)),
    h('td', foldedList(theirs, shared, agreed, `peer ${key}`) ?? h('span.absent', whyPeerHasNone)),
    h('td', foldedList(ours, shared, agreed, `own ${key}`) ?? h('span.absent', 'Not stated')));
}

function valueRow(label, theirs, ours) {
  if (!theirs && !ours) return null;
  return h('tr', h('th', { scope: 'row' }, label), h('td', h('code', theirs)), h('td', h('code', ours)));
}

/** In the side's order of preference. A long list folds, but never above the name that was agreed. */
function foldedList(names, shared, agreed, key) {
  if (names.length === 0) return null;
  const list = some => h('ul.options.codes', some.map(name => listItem(name, shared, agreed)));
  const shown = Math.max(namesAlwaysShown, names.indexOf(agreed) + 1);
  const hidden = names.length - shown;

  // One name takes no more room than the line that would hide it.
  if (hidden <= 1) return list(names);
  return [
    list(names.slice(0, shown)),
    h('details.more', { 'data-key': key }, h('summary', count(hidden, 'more', 'more')), list(names.slice(shown))),
  ];
}

function listItem(name, shared, agreed) {
  if (name === agreed) return h('li.agreed', icon('check'), name, h('span.unseen', ' (agreed)'));
  if (shared.has(name)) return h('li.shared', name, h('span.unseen', ' (in common)'));
  return h('li', name);
}
