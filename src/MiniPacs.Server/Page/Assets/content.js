// What stands in the place of the image for an instance that has none: a report's text, or a document to download.
import { address } from './api.js';
import { message } from './components.js';
import { h, icon, joined } from './dom.js';
import { bytes } from './format.js';

export function contentOf(uid, { kind, report, document }) {
  if (report) return reportArticle(report);
  if (!document) return message(kind, 'This instance has no image. Its attributes show what it holds, and it can be downloaded.');
  return message(document.title || 'Document', joined(kind, bytes(document.length)),
    h('a.button', { href: address`page/data/instances/${uid}/document`, download: true },
      icon('download'), `Download ${document.extension.toUpperCase()}`));
}

function reportArticle({ title, flags, items, isCut }) {
  return h('article.report',
    h('header', h('h2', title), flags.map(flag => h('span.tag', flag))),
    list(items) ?? h('p.note', 'The report is empty.'),
    isCut && h('p.note', 'Further items are left out. To see all, download the instance and run minipacs dump.'));
}

function list(items) {
  if (items.length === 0) return null;
  return h('ul', items.map(item => h('li', headingOrFinding(item), list(item.items))));
}

function headingOrFinding({ name, value, isHeading }) {
  if (isHeading) return name && h('h3', name);
  return h('div.finding', h('span.name', name), h('span.value', value));
}
