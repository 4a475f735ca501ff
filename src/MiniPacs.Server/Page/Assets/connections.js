// The live list of connections, beside the one that is chosen. With none chosen, the newest is shown.
import { address, latest, watch } from './api.js';
import { connectionDetail, outcomeOf, titles } from './connection.js';
import { arrowKeys, fill, h, icon, joined, refill } from './dom.js';
import { count, moment, recent } from './format.js';
import { gettingStarted, mark, message, pager, problem, prose } from './parts.js';

const filters = {
  '': 'All outcomes', failed: 'Failed', rejected: 'Rejected', aborted: 'Aborted',
  interrupted: 'Interrupted', released: 'Completed', open: 'Open', deleted: 'Deleted', restored: 'Restored',
};

export function connectionsView(root, server, signal) {
  const [nextList, nextDetail] = [latest(signal), latest(signal)];
  const filter = h('select', { 'aria-label': 'Outcome', onchange: () => location.hash = link({ outcome: filter.value }) },
    Object.entries(filters).map(([value, label]) => h('option', { value }, label)));
  const list = arrowKeys(h('div.scroll'), 'a.connection', row => location.replace(row.href));
  const detail = h('div.detail');
  const toList = h('button.button.to-list', { type: 'button', 'data-key': 'list', onclick: () => filter.scrollIntoView() },
    icon('down'), 'All connections');
  const layout = h('div.split',
    h('section.list', { 'aria-label': 'Connections' }, h('header', h('h1', 'Connections'), h('span.live', 'Live'), filter), list),
    detail);
  let [state, page, shown, watched] = [];
  fill(root);

  function link({ id, outcome, before }) {
    const query = new URLSearchParams(Object.entries({ outcome, before }).filter(([, value]) => value));
    return `#/connections${id ? address`/${id}` : ''}${query.size ? `?${query}` : ''}`;
  }

  function draw() {
    if (!page.items.length && !state.outcome && !state.before && !state.id) {
      fill(root, gettingStarted(server, 'Nothing has connected yet'));
      return;
    }
    if (!layout.isConnected) fill(root, layout);
    const id = state.id ?? page.items[0]?.id;
    const rows = page.items.map(item => row(item, link({ ...state, id: item.id }), item.id === id));

    // The list is one stop for the Tab key; the arrows move within it.
    (rows.find(item => item.ariaCurrent) ?? rows[0])?.removeAttribute('tabindex');
    refill(list,
      rows,
      !page.items.length && message('No such connections', 'Choose another outcome to see the rest.'),
      pager(state.before && link({ outcome: state.outcome }), page.next && link({ outcome: state.outcome, before: page.next }),
        'Newest', 'Older'));
    if (id === shown) return;

    // On a narrow screen the list stands below the connection that is shown.
    if (shown && state.id) root.scrollTo(0, 0);
    shown = id;
    const detailSignal = nextDetail();
    if (!id) fill(detail);
    else watch(address`connections/${id}`, detailSignal, showDetail, error => fill(detail, problem(error)));
  }

  function showDetail(data) {
    if (detail.dataset.id !== data.connection.id) fill(detail).scrollTo(0, 0);
    detail.dataset.id = data.connection.id;
    refill(detail, toList, connectionDetail(data));
  }

  return (id, query) => {
    state = { id, outcome: query.get('outcome') ?? '', before: query.get('before') };
    filter.value = state.outcome;
    const path = address`connections?outcome=${state.outcome}&before=${state.before}`;
    if (path === watched) {
      if (page) draw();
      return;
    }
    watched = path;
    list.scrollTo(0, 0);
    watch(path, nextList(), data => {
      page = data;
      draw();
    }, error => fill(root, h('div.page', problem(error))));
  };
}

function row(item, href, isShown) {
  const { tone, label } = outcomeOf(item);
  return h('a.connection', { href, 'data-key': item.id, 'aria-current': isShown && 'true', tabindex: -1 },
    mark(tone, label),
    h('strong', titles(item)),
    h('time', { datetime: item.startedAt, title: moment(item.startedAt) }, recent(item.startedAt)),
    h('small', summary(item, tone, label)));
}

function summary(item, tone, label) {
  if (item.protocol === 'maintenance') return prose(item.message ?? label);
  const { stored, sent, refused, requests } = item.counts;
  const work = joined(stored && `${stored} stored`, sent && `${sent} sent`, refused && `${refused} refused`);
  if (tone === 'bad') return joined(h('span.cause', item.cause ?? label.toLowerCase()), work);
  return joined(work ?? count(requests, 'request'), item.warnings.length && count(item.warnings.length, 'warning'), security(item));
}

function security(item) {
  if (item.protocol === 'dicomweb') return 'DICOMweb';
  return item.tlsVersion ? `TLS ${item.tlsVersion}` : 'no TLS';
}
