// One connection: how far it came, why it stopped, and what each side said.
import { certificate, facts, mark, prose, section, studyLink } from './components.js';
import { h, icon, joined } from './dom.js';
import { bytes, count, duration, moment } from './format.js';
import { offers } from './offers.js';

const steps = [
  { name: 'connect', label: 'Connect' },
  { name: 'client-hello', label: 'Client hello', isTls: true },
  { name: 'server-hello', label: 'Server hello', isTls: true },
  { name: 'server-certificate', label: 'Server certificate', isTls: true },
  { name: 'client-certificate', label: 'Client certificate', isTls: true },
  { name: 'association', label: 'Association' },
  { name: 'transfer', label: 'Transfer' },
  { name: 'release', label: 'Release' },
];

const refusalLabels = {
  'abstract-syntax-not-supported': 'SOP class not supported',
  'transfer-syntaxes-not-supported': 'No syntax supported',
  'user-rejection': 'Refused',
  'no-reason': 'Refused',
  'not-answered': 'Not answered',
};

// A longer table of presentation contexts starts out folded.
const maxOpenContexts = 8;

/** The label of an entry's outcome, and its tone, which is the name of a style: good, warn, bad or busy. */
export function outcomeOf({ outcome, warnings, counts }) {
  if (outcome === 'open') return { tone: 'busy', label: 'Open' };
  if (outcome === 'deleted') return { tone: 'warn', label: 'Deleted' };
  if (outcome === 'restored') return { tone: 'good', label: 'Restored' };
  if (outcome !== 'released') return { tone: 'bad', label: outcome[0].toUpperCase() + outcome.slice(1) };
  if (warnings.length > 0 || counts.refused > 0) return { tone: 'warn', label: 'Completed with warnings' };
  return { tone: 'good', label: 'Completed' };
}

/** Who called whom. Before an association there is only an address, and perhaps a certificate. */
export function titles(item) {
  if (!item.callingAe || !item.calledAe) return item.callingAe ?? item.peerSubject ?? item.peer;
  return [h('span', item.callingAe), h('span.to', { role: 'img', 'aria-label': 'to' }, icon('arrow')), h('span', item.calledAe)];
}

export function connectionDetail({ connection: item, names, study, patient }) {
  const { tone, label } = outcomeOf(item);
  return h('article',
    h('header.title',
      h('div', h('h2', titles(item), h(`span.tag.${tone}`, label)), h('p', whereAndWhen(item))),
      study && h('a.button', { href: studyLink({ uid: study, patient }), 'data-key': 'study' }, 'See what arrived', icon('arrow'))),
    item.protocol === 'dicom' && progress(item, tone),
    tone === 'bad' && diagnosis(item, label),
    item.protocol === 'maintenance' && h(`p.notice.${tone}`, prose(item.message ?? label)),
    item.warnings.length > 0 && warningList(item.warnings),
    factsOf(item),
    item.peerChain.length > 0 && peerCertificates(item),
    item.contexts.length > 0 && contextSection(item.contexts, names),
    (item.peerOffer || item.ownOffer) && section('What each side offered', offers(item)));
}

function whereAndWhen({ outgoing, peer, startedAt, endedAt }) {
  return joined(`${outgoing ? 'To' : 'From'} ${peer}`, moment(startedAt), endedAt && duration(startedAt, endedAt));
}

function warningList(warnings) {
  return h('div.notice.warn', h('h3', count(warnings.length, 'warning')), h('ul', warnings.map(text => h('li', prose(text)))));
}

function factsOf(item) {
  const { requests, stored, duplicates, refused, sent } = item.counts;
  return facts(
    ['TLS', tlsOf(item)],
    ['Cipher suite', item.cipherSuite && h('code', item.cipherSuite)],
    ['Software', item.implementationVersionName ?? item.implementationClassUid],
    ['User', item.userName],
    ['Requests', requests > 0 && requests.toLocaleString('en')],
    ['Stored', stored > 0 && joined(count(stored, 'instance'), bytes(item.counts.bytes))],
    ['Already held', duplicates > 0 && count(duplicates, 'instance')],
    ['Refused', refused > 0 && count(refused, 'instance')],
    ['Sent', sent > 0 && count(sent, 'instance')]);
}

/** Only a connection that came as far as its association is known to have had no TLS. */
function tlsOf(item) {
  if (item.cipherSuite) return joined(item.tlsVersion, item.tlsGroup);
  return item.contexts.length > 0 ? 'None' : null;
}

function peerCertificates({ peerChain, startedAt }) {
  return section('The peer’s certificates', h('div.card', peerChain.map(item => certificate(item, startedAt))));
}

/** The steps of this kind of connection, and the index of the one that it reached. */
function stepsOf(item) {
  const usedTls = Boolean(item.ownOffer || item.peerOffer || item.tlsVersion);
  const shown = steps.filter(step => usedTls || !step.isTls || step.name === item.step);
  const index = shown.findIndex(step => step.name === item.step);

  // A peer that reached us did connect: what failed is the first thing that it should have said.
  const failedAfterConnecting = item.step === 'connect' && !item.outgoing;
  return { shown, reached: failedAfterConnecting ? index + 1 : index };
}

function progress(item, tone) {
  const { shown, reached } = stepsOf(item);
  const hadNoClientCertificate = !item.outgoing && item.peerChain.length === 0;
  return h('ol.steps', { 'aria-label': 'Steps' }, shown.map(({ name, label }, index) => {
    if (index > reached) return h('li', h('span.mark', { role: 'img', 'aria-label': 'Not reached' }), label);
    if (index === reached && tone === 'bad') return h('li.stopped', { 'aria-current': 'step' }, mark('bad', 'Stopped here'), label);
    if (index === reached && tone === 'busy') return h('li.reached', { 'aria-current': 'step' }, mark('busy', 'Under way'), label);
    if (name === 'client-certificate' && hadNoClientCertificate) return h('li.reached', h('span.mark'), 'No client certificate');
    return h('li.reached', mark('good', 'Done'), label);
  }));
}

function diagnosis(item, label) {
  const { shown, reached } = stepsOf(item);
  const step = item.protocol === 'dicom' ? shown[reached] : null;
  const title = step ? `Stopped at the ${step.label.toLowerCase()} step` : label;
  const fallback = item.outcome === 'interrupted' ? 'The server stopped while this connection was open.' : '';
  return h('div.notice.bad.diagnosis',
    h('h3', title, item.cause && h('code.tag.bad', item.cause)),
    h('p', prose(item.message ?? fallback)),
    item.remedy && h('div.remedy', h('h3', 'What to do'), h('p', prose(item.remedy))));
}

function contextSection(contexts, names) {
  const headings = ['ID', 'SOP class', 'Transfer syntaxes proposed', 'Answer'];
  const accepted = contexts.filter(context => context.accepted).length;
  return section('Presentation contexts',
    h('details.card', { 'data-key': 'contexts', open: contexts.length <= maxOpenContexts },
      h('summary', `${accepted} of ${contexts.length} accepted`),
      h('table.contexts',
        h('thead', h('tr', headings.map(text => h('th', { scope: 'col' }, text)))),
        h('tbody', contexts.map(context => contextRow(context, names))))));
}

function contextRow({ id, abstractSyntax, proposed, accepted, result }, names) {
  const named = uid => h('span', { title: uid }, names[uid] ?? uid);
  const syntaxes = proposed.map(uid => {
    if (uid === accepted) return h('li.agreed', icon('check'), named(uid), h('span.unseen', ' (accepted)'));
    return h('li', named(uid));
  });
  const answer = accepted ? h('span.tag.good', 'Accepted') : h('span.tag.bad', refusalLabels[result] ?? result);
  return h('tr', h('td', String(id)), h('td', named(abstractSyntax)), h('td', h('ul.options', syntaxes)), h('td', answer));
}
