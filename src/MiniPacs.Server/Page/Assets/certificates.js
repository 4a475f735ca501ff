// The server's identity and whom it trusts.
import { watch } from './api.js';
import { certificate, facts, message, problem, prose, section, validity } from './components.js';
import { fill, h, joined, refill } from './dom.js';
import { count, date } from './format.js';

const clientAuthLabels = { require: 'Required', optional: 'Optional', none: 'Not asked for' };

export function certificatesView(root, server, signal) {
  const content = h('div');
  fill(root, h('div.page.narrow', h('header.title', h('h1', 'Certificates')), content));
  if (server.tls) {
    watch('certificates', signal, data => refill(content, draw(data, server.tls)), error => fill(content, problem(error)));
  } else {
    const advice = ['Start it as ', h('code', 'minipacs serve --tls'), '. It makes its own certificates on first use.'];
    fill(content, message('This server does not use TLS', advice));
  }

  // This view has only one address, so there is nothing to go to within it.
  return () => {};
}

function draw(data, tls) {
  const now = Date.now();
  return [
    facts(['Profile', tls.profile], ['TLS versions', tls.versions.join(', ')], ['Client certificate', clientAuthLabels[tls.clientAuth]]),
    data.warnings.length > 0 && h('div.notice.warn', h('ul', data.warnings.map(text => h('li', prose(text))))),
    identitySection(data.identities, now),
    trustSection(data, now),
    revocationSection(data.crls, now),
  ];
}

function identitySection(identities, now) {
  const title = identities.length > 1 ? 'The server’s identities' : 'The server’s identity';
  const card = chain => h('div.card', chain.map((item, index) => certificate(item, now, { open: index === 0 })));
  return section(title, identities.map(card));
}

function trustSection({ trusted, trustsSystemRoots }, now) {
  const certificates = trusted.map(item => certificate(item.certificate, now, { role: item.isCa ? 'Authority' : 'Pinned peer' }));
  const trustsNobody = trusted.length === 0 && !trustsSystemRoots;
  return section('Whom it trusts',
    trusted.length > 0 && h('div.card', certificates),
    trustsSystemRoots && h('p.note', 'It trusts the operating system’s root authorities.'),
    trustsNobody && h('p.note', 'No certificate is trusted.'));
}

function revocationSection(crls, now) {
  const content = crls.length > 0
    ? h('div.card', crls.map(crl => revocationList(crl, now)))
    : h('p.note', 'None is loaded. Name one with ', h('code', '--crl FILE'), ' to refuse revoked certificates.');
  return section('Revocation lists', content);
}

function revocationList(crl, now) {
  const summary = joined(`${count(crl.revoked, 'certificate')} revoked`, `issued ${date(crl.thisUpdate)}`);
  return h('div.crl',
    h('span.who', h('strong', crl.issuer), h('small', summary)),
    crl.nextUpdate && validity(crl.thisUpdate, crl.nextUpdate, now));
}
