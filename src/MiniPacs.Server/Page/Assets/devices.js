// The board: who is on TLS, who is still plain, who fails and why, and whose certificate expires when.
import { watch } from './api.js';
import { message, problem, prose, section, stackingTable } from './components.js';
import { fill, h, icon, joined, refill } from './dom.js';
import { count, date, moment, shortMoment } from './format.js';

// In the order of the filters. `tone` is a class of the style sheet.
const states = {
  'tls': { label: 'On TLS', tone: 'good', sign: 'lock' },
  'plain': { label: 'Plain', tone: 'warn', sign: 'warning' },
  'failing': { label: 'Failing', tone: 'bad', sign: 'cross' },
  'never-seen': { label: 'Never seen', tone: 'idle', sign: 'dots' },
};

const headers = ['Device', 'State', 'Address', 'Last seen', 'Certificate expires'];

export function devicesView(root, server, signal) {
  const summary = h('p');
  const content = h('div');
  let board;
  let wantedState;
  fill(root, h('div.page', h('header.title', h('div', h('h1', 'Devices'), summary)), content));
  watch('devices', signal, show, fail);

  function show(data) {
    board = data;
    draw();
  }

  function fail(error) {
    board = undefined;
    fill(summary);
    fill(content, problem(error));
  }

  function draw() {
    const isEmpty = board.listed.length === 0 && board.unlistedCount === 0;
    fill(summary, !isEmpty && board.summary);
    refill(content, isEmpty ? message('No device has called yet', listAdvice()) : drawBoard(board, wantedState));
  }

  return function go(id, query) {
    wantedState = Object.keys(states).find(state => state === query.get('state'));
    if (board) draw();
  };
}

function listAdvice() {
  return ['Start the server with ', h('code', '--devices FILE'), ' to see your devices by name, and those that have never called.'];
}

function drawBoard({ listed, unlisted, unlistedCount, listProblem }, wantedState) {
  const isWanted = device => !wantedState || device.state === wantedState;
  const hasList = listed.length > 0;
  const shown = listed.filter(isWanted);
  const others = hasList ? unlisted.filter(isWanted) : unlisted;
  return [
    listProblem && h('div.notice.warn.list-problem', { role: 'alert' },
      h('h3', 'The changed list is not in use'), h('p', prose(listProblem))),
    hasList ? progress(listed, wantedState) : h('p.note', listAdvice()),
    shown.length > 0 && stackingTable('Listed devices', headers, shown.map(row)),
    hasList && shown.length === 0 && h('p.note', 'No listed device is in this state.'),
    others.length > 0 && section(hasList ? 'Callers that are not listed' : 'Callers',
      stackingTable('Other callers', headers, others.map(row)),
      unlistedCount > unlisted.length && h('p.note', `Only the latest ${unlisted.length} of ${count(unlistedCount, 'caller')} are shown.`)),
  ];
}

/** A bar with a piece for each device, over the counts, which filter the tables. */
function progress(devices, wantedState) {
  const groups = Object.entries(states).map(([state, look]) => ({ state, ...look, members: devices.filter(one => one.state === state) }));
  const filter = ({ state, label, tone, members }) => {
    const isWanted = state === wantedState;
    const href = isWanted ? '#/devices' : `#/devices?state=${state}`;
    return h(`a.${tone}`, { href, 'aria-current': isWanted && 'true', 'data-key': state }, h('strong', String(members.length)), ' ', label);
  };
  return [
    h('div.progress', { 'aria-hidden': 'true' }, groups.map(({ tone, members }) => members.map(() => h(`span.${tone}`)))),
    h('nav.counts', { 'aria-label': 'States' }, groups.map(filter)),
  ];
}

function row(device) {
  const name = device.name ?? device.aet ?? 'No title';
  return {
    cells: [
      joined(h('strong', name), device.name && h('small', device.aet)),
      stateTag(device),
      device.address,
      device.lastSeen && h('time', { datetime: device.lastSeen, title: moment(device.lastSeen) }, shortMoment(device.lastSeen)),
      expiry(device),
    ],
    below: explanation(device),
  };
}

function stateTag({ state, tlsVersion, listedAsTls }) {
  const { label, tone, sign } = states[state];
  if (state === 'plain' && listedAsTls === false) return h('span.tag', 'Plain, as listed');
  return h(`span.tag.${tone}`, icon(sign), state === 'tls' ? `TLS ${tlsVersion}` : label);
}

function expiry({ certificateExpires, certificateState }) {
  if (certificateState === 'expired') return h('span.tag.bad', `Expired ${date(certificateExpires)}`);
  if (certificateState === 'expiring') return h('span.tag.warn', `Soon: ${date(certificateExpires)}`);
  return certificateExpires && date(certificateExpires);
}

function explanation({ cause, message: facts, remedy, notes }) {
  if (!cause && notes.length === 0) return null;
  return [
    cause && h('p', h('code.cause', cause), ' ', prose([facts, remedy].filter(Boolean).join(' '))),
    notes.map(note => h('p', prose(note))),
  ];
}
