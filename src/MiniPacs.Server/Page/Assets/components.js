// Elements that several views share.
import { address } from './api.js';
import { fill, h, icon, joined } from './dom.js';
import { count, date } from './format.js';

const msInDay = 86_400_000;
const daysOfWarning = 30;
const copiedMarkMs = 1500;
const maxThumbnailLabel = 8;
const fingerprintDigitsInFileName = 8;

const iconForTone = { good: 'check', bad: 'cross', warn: 'warning', busy: 'dots' };

const flagOrSuite = /\B(?:--|\+)[a-z][a-z-]*|\bTLS_\w+/;
const quoted = /(?<!\w)'[^']*'(?!\w)/;
const rightToLeftWords = /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc](?:[^\0-\x7f]| (?=[^\0-\x7f]))*/;
const codeOrPeerText = new RegExp(`(${flagOrSuite.source})|(${quoted.source}|${rightToLeftWords.source})`);

/** A state, told by shape as well as colour. */
export function mark(tone, label) {
  return h(`span.mark.${tone}`, { role: 'img', 'aria-label': label }, icon(iconForTone[tone]));
}

export function section(title, ...content) {
  return h('section.section', h('h2', title), content);
}

/** A sentence from the server. Flags and suite names are set as code, and whatever a peer may have written is isolated. */
export function prose(text) {
  // Splitting by a pattern with two groups gives pieces in threes: plain text, the first group, and the second.
  const pieces = text.split(codeOrPeerText);
  const nodes = [];
  for (let i = 0; i < pieces.length; i += 3) {
    const [plain, code, peerText] = pieces.slice(i, i + 3);
    if (plain) nodes.push(plain);
    if (code) nodes.push(h('code', code));
    if (peerText) nodes.push(h('bdi', peerText));
  }
  return nodes;
}

/** A study is a UID together with its patient, as two patients may share the UID. */
export function studyLink({ uid, patient }) {
  return address`#/studies/${uid}?patient=${patient}`;
}

/** A table that turns into a list of cards on a narrow screen, where each cell shows its header. A row is { cells, below }. */
export function stackingTable(label, headers, rows) {
  const cell = (content, index) => h('td', { 'data-label': headers[index] }, content);
  return h('div.card', h('table.stacking', { 'aria-label': label },
    h('thead', h('tr', headers.map(header => h('th', { scope: 'col' }, header)))),
    rows.map(({ cells, below }) => h('tbody',
      h('tr', cells.map(cell)),
      below && h('tr.below', h('td', { colspan: headers.length }, below))))));
}

export function problem(error) {
  return h('p.notice.bad', { role: 'alert' }, prose(error.message));
}

export function message(title, text, ...more) {
  return h('div.message', h('h2', title), h('p', text), more);
}

/** Each fact is [label, value] or [label, value, class]. Those without a value are left out. */
export function facts(...all) {
  const known = all.filter(([, value]) => value);
  return h('dl.facts', known.map(([label, value, style]) => h(style ? `div.${style}` : 'div', h('dt', label), h('dd', value))));
}

/** Links to the pages before and after this one. Null if there is neither. */
export function pager(previous, next, previousLabel, nextLabel) {
  if (!previous && !next) return null;
  return h('nav.pager', { 'aria-label': 'Pages' }, pageButton(previous, previousLabel), pageButton(next, nextLabel));
}

function pageButton(href, label) {
  return href ? h('a.button', { href, 'data-key': label }, label) : h('span.button', { 'aria-disabled': 'true' }, label);
}

/** A preview from DICOMweb, over the first word of the modality, which shows if there is no preview. */
export function thumbnail(resource, patient, modality) {
  const src = `dicomweb/${resource}` + address`/thumbnail?viewport=192,192&patientKey=${patient}`;
  const image = h('img', { src, alt: '', loading: 'lazy', onerror: () => image.remove() });
  const label = modality?.split(/[\\, ]/)[0].slice(0, maxThumbnailLabel);
  return h('span.thumbnail', { 'aria-hidden': 'true' }, label, image);
}

export function gettingStarted(server, title) {
  return h('div.start',
    h('h1', title),
    h('p', `${server.aeTitle} is listening on port ${server.port}${server.tls ? ' with TLS' : ''}. `,
      'Run one of these in the folder where the server was started, and what arrives will show here.'),
    server.commands.map(({ label, line }) => h('div.command', h('h2', label), h('div', h('code', line), copyButton(line, label)))));
}

function copyButton(text, label) {
  const button = h('button.button.quiet', { type: 'button', 'aria-label': `Copy: ${label}`, title: 'Copy' }, icon('copy'));
  button.addEventListener('click', async () => {
    // Over plain HTTP a browser may offer no clipboard, and then the selection lets the user copy by hand.
    getSelection().selectAllChildren(button.previousSibling);
    await navigator.clipboard?.writeText(text);
    fill(button, icon('check'));
    setTimeout(() => fill(button, icon('copy')), copiedMarkMs);
  });
  return button;
}

/** How long something that lasts `from` until `to` had left at the time `now`. */
export function validity(from, to, now) {
  if (new Date(from) > new Date(now)) return h('span.tag.bad', `Not valid until ${date(from)}`);
  const days = Math.floor((new Date(to) - new Date(now)) / msInDay);
  if (days < 0) return h('span.tag.bad', `Expired ${date(to)}`);
  if (days === 0) return h('span.tag.warn', 'Expires within a day');
  return h(days < daysOfWarning ? 'span.tag.warn' : 'span.tag.good', `${count(days, 'day')} left`);
}

/** A certificate that opens to show its details, judged at the time `now`. */
export function certificate(item, now, { role, open } = {}) {
  const name = item.subject || item.names[0] || 'No subject';
  const issuer = item.issuer === item.subject ? 'Self-signed' : ['Issued by ', h('bdi', item.issuer)];
  return h('details.certificate', { 'data-key': item.sha256, open },
    h('summary', h('span.who', h('strong', name), h('small', joined(role, issuer))), validity(item.notBefore, item.notAfter, now)),
    facts(
      ['Valid', `${date(item.notBefore)} to ${date(item.notAfter)}`],
      ['Key', item.key],
      ['Host names', joined(...item.names)],
      ['Serial number', item.serialNumber && h('code', item.serialNumber)],
      ['SHA-256 fingerprint', item.sha256 && h('code', item.sha256), 'wide']),
    item.pem && pemButton(item));
}

function pemButton({ pem, sha256 }) {
  const href = `data:application/x-pem-file,${encodeURIComponent(pem)}`;
  const download = `${sha256.slice(0, fingerprintDigitsInFileName)}.pem`;
  return h('a.button', { href, download }, icon('download'), 'Download PEM');
}
