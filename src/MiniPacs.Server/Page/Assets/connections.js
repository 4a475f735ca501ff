// The live list of connections, beside the one that is chosen. With none chosen, the newest is shown.
import { address, successiveSignals, watch } from './api.js';
import { gettingStarted, mark, message, pager, problem, prose } from './components.js';
import { connectionDetail, outcomeOf, titles } from './connection.js';
import { arrowKeys, fill, h, icon, joined, refill } from './dom.js';
import { count, moment, recent } from './format.js';

const outcomeLabels = {
  '': 'All outcomes', failed: 'Failed', rejected: 'Rejected', aborted: 'Aborted',
  interrupted: 'Interrupted', released: 'Completed', open: 'Open', deleted: 'Deleted', restored: 'Restored',
};

export function connectionsView(root, server, signal) {
  const nextListSignal = successiveSignals(signal);
  const nextDetailSignal = successiveSignals(signal);
  const filter = h('select', { 'aria-label': 'Outcome', onchange: applyFilter },
    Object.entries(outcomeLabels).map(([value, label]) => h('option', { value }, label)));
  const list = arrowKeys(h('div.scroll'), 'a.connection', row => location.replace(row.href));
  const detail = h('div.detail');
  const toList = h('button.button.to-list', { type: 'button', 'data-key': 'list', onclick: () => filter.scrollIntoView() },
    icon('down'), 'All connections');
  const layout = h('div.split',
    h('section.list', { 'aria-label': 'Connections' }, h('header', h('h1', 'Connections'), h('span.live', 'Live'), filter), list),
    detail);

  // What the address asks for: { id, outcome, before }.
  let wanted;
  let watchedPath;
  let page;
  let shownId;
  fill(root);

  function applyFilter() {
    location.hash = linkTo({ outcome: filter.value });
  }

  function draw() {
    const wantsEverything = !wanted.outcome && !wanted.before && !wanted.id;
    if (wantsEverything && page.items.length === 0) {
      fill(root, gettingStarted(server, 'Nothing has connected yet'));
      return;
    }
    if (!layout.isConnected) fill(root, layout);
    const id = wanted.id ?? page.items[0]?.id;
    drawList(id);
    if (id !== shownId) watchDetail(id);
  }

  function drawList(id) {
    const rows = page.items.map(item => row(item, linkTo({ ...wanted, id: item.id }), item.id === id));

    // The list is one stop for the Tab key; the arrows move within it.
    const tabStop = rows.find(item => item.ariaCurrent) ?? rows[0];
    tabStop?.removeAttribute('tabindex');

    const newest = wanted.before && linkTo({ outcome: wanted.outcome });
    const older = page.next && linkTo({ outcome: wanted.outcome, before: page.next });
    refill(list,
      rows,
      rows.length === 0 && message('No such connections', 'Choose another outcome to see the rest.'),
      pager(newest, older, 'Newest', 'Older'));
  }

  function watchDetail(id) {
    // On a narrow screen the list stands below the connection that is shown.
    if (shownId && wanted.id) root.scrollTo(0, 0);
    shownId = id;
    const detailSignal = nextDetailSignal();
    if (id) {
      watch(address`connections/${id}`, detailSignal, showDetail, error => fill(detail, problem(error)));
    } else {
      fill(detail);
    }
  }

  function showDetail(data) {
    if (detail.dataset.id !== data.connection.id) {
      fill(detail);
      detail.scrollTo(0, 0);
      detail.dataset.id = data.connection.id;
    }
    refill(detail, toList, connectionDetail(data));
  }

  function showPage(data) {
    page = data;
    draw();
  }

  return function go(id, query) {
    wanted = { id, outcome: query.get('outcome') ?? '', before: query.get('before') };
    filter.value = wanted.outcome;
    const path = address`connections?outcome=${wanted.outcome}&before=${wanted.before}`;
    if (path !== watchedPath) {
      watchedPath = path;
      list.scrollTo(0, 0);
      watch(path, nextListSignal(), showPage, error => fill(root, h('div.page', problem(error))));
    } else if (page) {
      draw();
    }
  };
}

function linkTo({ id, outcome, before }) {
  const query = new URLSearchParams();
  if (outcome) query.set('outcome', outcome);
  if (before) query.set('before', before);
  const path = id ? address`#/connections/${id}` : '#/connections';
  return query.size > 0 ? `${path}?${query}` : path;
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
  const work = joined(stored > 0 && `${stored} stored`, sent > 0 && `${sent} sent`, refused > 0 && `${refused} refused`);
  if (tone === 'bad') return joined(h('span.cause', item.cause ?? label.toLowerCase()), work);
  const warnings = item.warnings.length > 0 && count(item.warnings.length, 'warning');
  return joined(work ?? count(requests, 'request'), warnings, security(item));
}

function security(item) {
  if (item.protocol === 'dicomweb') return 'DICOMweb';
  return item.tlsVersion ? `TLS ${item.tlsVersion}` : 'no TLS';
}
