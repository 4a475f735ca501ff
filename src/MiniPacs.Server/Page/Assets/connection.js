// One connection: how far it came, why it stopped, and what each side said.
import { h, icon, joined } from './dom.js';
import { bytes, count, duration, moment } from './format.js';
import { offers } from './offers.js';
import { certificate, facts, mark, prose, section, studyLink } from './parts.js';

const steps = [
  ['connect', 'Connect'],
  ['client-hello', 'Client hello', 'tls'],
  ['server-hello', 'Server hello', 'tls'],
  ['server-certificate', 'Server certificate', 'tls'],
  ['client-certificate', 'Client certificate', 'tls'],
  ['association', 'Association'],
  ['transfer', 'Transfer'],
  ['release', 'Release'],
];

const refusals = {
  'abstract-syntax-not-supported': 'SOP class not supported',
  'transfer-syntaxes-not-supported': 'No syntax supported',
  'user-rejection': 'Refused',
  'no-reason': 'Refused',
  'not-answered': 'Not answered',
};

export function outcomeOf({ outcome, warnings, counts }) {
  if (outcome === 'open') return { tone: 'busy', label: 'Open' };
  if (outcome === 'deleted') return { tone: 'warn', label: 'Deleted' };
  if (outcome === 'restored') return { tone: 'good', label: 'Restored' };
  if (outcome !== 'released') return { tone: 'bad', label: outcome[0].toUpperCase() + outcome.slice(1) };
  return warnings.length || counts.refused ? { tone: 'warn', label: 'Completed with warnings' } : { tone: 'good', label: 'Completed' };
}

/** Who called whom; before an association there is only an address, and perhaps a certificate. */
export function titles(item) {
  if (!item.callingAe || !item.calledAe) return item.callingAe ?? item.peerSubject ?? item.peer;
  return [h('span', item.callingAe), h('span.to', { role: 'img', 'aria-label': 'to' }, icon('arrow')), h('span', item.calledAe)];
}

export function connectionDetail({ connection: item, names, study, patient }) {
  const { tone, label } = outcomeOf(item);
  const { counts } = item;
  return h('article',
    h('header.title',
      h('div',
        h('h2', titles(item), h(`span.tag.${tone}`, label)),
        h('p', joined(`${item.outgoing ? 'To' : 'From'} ${item.peer}`,
          moment(item.startedAt), item.endedAt && duration(item.startedAt, item.endedAt)))),
      study && h('a.button', { href: studyLink({ uid: study, patient }), 'data-key': 'study' },
        'See what arrived', icon('arrow'))),
    item.protocol === 'dicom' && progress(item, tone),
    tone === 'bad' && diagnosis(item, label),
    item.protocol === 'maintenance' && h(`p.notice.${tone}`, prose(item.message ?? label)),
    item.warnings.length > 0 &&
      h('div.notice.warn', h('h3', count(item.warnings.length, 'warning')),
        h('ul', item.warnings.map(text => h('li', prose(text))))),
    facts(
      ['TLS', item.cipherSuite ? joined(item.tlsVersion, item.tlsGroup) : item.contexts.length && 'None'],
      ['Cipher suite', item.cipherSuite && h('code', item.cipherSuite)],
      ['Software', item.implementationVersionName ?? item.implementationClassUid],
      ['User', item.userName],
      ['Requests', counts.requests && counts.requests.toLocaleString('en')],
      ['Stored', counts.stored && joined(count(counts.stored, 'instance'), bytes(counts.bytes))],
      ['Already held', counts.duplicates && count(counts.duplicates, 'instance')],
      ['Refused', counts.refused && count(counts.refused, 'instance')],
      ['Sent', counts.sent && count(counts.sent, 'instance')]),
    item.peerChain.length > 0 &&
      section('The peer’s certificates', h('div.card', item.peerChain.map(link => certificate(link, item.startedAt)))),
    item.contexts.length > 0 && contexts(item.contexts, names),
    (item.peerOffer || item.ownOffer) && section('What each side offered', offers(item)));
}

/** The steps of this kind of connection, and the index of the one that it reached. */
function course(item) {
  const usedTls = Boolean(item.ownOffer || item.peerOffer || item.tlsVersion);
  const shown = steps.filter(([name, , layer]) => usedTls || !layer || name === item.step);

  // A peer that reached us did connect: what failed is the first thing that it should have said.
  return { shown, reached: item.step === 'connect' && !item.outgoing ? 1 : shown.findIndex(([name]) => name === item.step) };
}

function progress(item, tone) {
  const { shown, reached } = course(item);
  return h('ol.steps', { 'aria-label': 'Steps' }, shown.map(([name, label], index) => {
    if (index > reached) return h('li', h('span.mark', { role: 'img', 'aria-label': 'Not reached' }), label);
    if (index === reached && tone === 'bad') return h('li.stopped', { 'aria-current': 'step' }, mark('bad', 'Stopped here'), label);
    if (index === reached && tone === 'busy') return h('li.reached', { 'aria-current': 'step' }, mark('busy', 'Under way'), label);
    if (name === 'client-certificate' && !item.outgoing && !item.peerChain.length) {
      return h('li.reached', h('span.mark'), 'No client certificate');
    }
    return h('li.reached', mark('good', 'Done'), label);
  }));
}

function diagnosis(item, label) {
  const { shown, reached } = course(item);
  const step = item.protocol === 'dicom' && shown[reached]?.[1].toLowerCase();
  const fallback = item.outcome === 'interrupted' ? 'The server stopped while this connection was open.' : '';
  return h('div.notice.bad.diagnosis',
    h('h3', step ? `Stopped at the ${step} step` : label, item.cause && h('code.tag.bad', item.cause)),
    h('p', prose(item.message ?? fallback)),
    item.remedy && h('div.remedy', h('h3', 'What to do'), h('p', prose(item.remedy))));
}

function contexts(all, names) {
  const name = uid => h('span', { title: uid }, names[uid] ?? uid);
  const table = rows => h('table.contexts',
    h('thead', h('tr', ['ID', 'SOP class', 'Transfer syntaxes proposed', 'Answer'].map(text => h('th', { scope: 'col' }, text)))),
    h('tbody', rows.map(context => h('tr',
      h('td', String(context.id)),
      h('td', name(context.abstractSyntax)),
      h('td', h('ul.options', context.proposed.map(uid => uid === context.accepted
        ? h('li.agreed', icon('check'), name(uid), h('span.unseen', ' (accepted)'))
        : h('li', name(uid))))),
      h('td', context.accepted ? h('span.tag.good', 'Accepted') : h('span.tag.bad', refusals[context.result] ?? context.result))))));
  const accepted = all.filter(context => context.accepted).length;
  return section('Presentation contexts', h('details.card', { 'data-key': 'contexts', open: all.length <= 8 },
    h('summary', `${accepted} of ${all.length} accepted`),
    table(all)));
}
