// Pieces that several views share.
import { address } from './api.js';
import { fill, h, icon, joined } from './dom.js';
import { count, date } from './format.js';

const marks = { good: 'check', bad: 'cross', warn: 'warning', busy: 'dots' };

/** A state, told by shape as well as colour. */
export const mark = (tone, label) => h(`span.mark.${tone}`, { role: 'img', 'aria-label': label }, icon(marks[tone]));

export const section = (title, ...content) => h('section.section', h('h2', title), content);

const code = /\B(?:--|\+)[a-z][a-z-]*|\bTLS_\w+/;
const quoted = /(?<!\w)'[^']*'(?!\w)/;
const rightToLeftWords = /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc](?:[^\0-\x7f]| (?=[^\0-\x7f]))*/;
const special = new RegExp(`(${code.source})|(${quoted.source}|${rightToLeftWords.source})`);

/** A sentence from the server. Options and suite names are set as code, and whatever a peer may have written is isolated. */
export function prose(text) {
  const wrappers = [part => part, part => h('code', part), part => h('bdi', part)];
  return text.split(special).map((part, index) => part ? wrappers[index % wrappers.length](part) : null);
}

/** A study is a UID together with its patient, as two patients may share the UID. */
export const studyLink = ({ uid, patient }) => address`#/studies/${uid}?patient=${patient}`;

export const problem = error => h('p.notice.bad', { role: 'alert' }, prose(error.message));

export const message = (title, text, ...more) => h('div.message', h('h2', title), h('p', text), more);

/** Pairs of label and value. Those without a value are left out. */
export const facts = (...pairs) => h('dl.facts', pairs.filter(([, value]) => value)
  .map(([label, value, style]) => h(style ? `div.${style}` : 'div', h('dt', label), h('dd', value))));

/** Links to the pages before and after this one; `null` where there is none. */
export function pager(newer, older, newerLabel, olderLabel) {
  const link = (href, label) =>
    href ? h('a.button', { href, 'data-key': label }, label) : h('span.button', { 'aria-disabled': 'true' }, label);
  return newer || older ? h('nav.pager', { 'aria-label': 'Pages' }, link(newer, newerLabel), link(older, olderLabel)) : null;
}

/** A preview from DICOMweb, over a label that shows if there is none. */
export function thumbnail(resource, patient, label) {
  const src = `dicomweb/${resource}${address`/thumbnail?viewport=192,192&patientKey=${patient}`}`;
  const image = h('img', { src, alt: '', loading: 'lazy', onerror: () => image.remove() });
  return h('span.thumbnail', { 'aria-hidden': 'true' }, label?.split(/[\\, ]/)[0].slice(0, 8), image);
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
    getSelection().selectAllChildren(button.previousSibling);
    await navigator.clipboard?.writeText(text);
    fill(button, icon('check'));
    setTimeout(() => fill(button, icon('copy')), 1500);
  });
  return button;
}

/** How long something that lasts `from` until `to` had left at the time `now`. */
export function validity(from, to, now) {
  const days = Math.floor((new Date(to) - new Date(now)) / 86_400_000);
  if (new Date(from) > new Date(now)) return h('span.tag.bad', `Not valid until ${date(from)}`);
  if (days < 0) return h('span.tag.bad', `Expired ${date(to)}`);
  return h(`span.tag.${days < 30 ? 'warn' : 'good'}`, days ? `${count(days, 'day')} left` : 'Expires within a day');
}

/** A certificate that opens to show its details, judged at the time `now`. */
export function certificate(item, now, { role, open } = {}) {
  const issuer = item.issuer === item.subject ? 'Self-signed' : ['Issued by ', h('bdi', item.issuer)];
  return h('details.certificate', { 'data-key': item.sha256, open },
    h('summary',
      h('span.who', h('strong', item.subject || item.names[0] || 'No subject'), h('small', joined(role, issuer))),
      validity(item.notBefore, item.notAfter, now)),
    facts(
      ['Valid', `${date(item.notBefore)} to ${date(item.notAfter)}`],
      ['Key', item.key],
      ['Host names', joined(...item.names)],
      ['Serial number', item.serialNumber && h('code', item.serialNumber)],
      ['SHA-256 fingerprint', item.sha256 && h('code', item.sha256), 'wide']),
    item.pem &&
      h('a.button', { href: `data:application/x-pem-file,${encodeURIComponent(item.pem)}`, download: `${item.sha256.slice(0, 8)}.pem` },
      icon('download'), 'Download PEM'));
}
