// The server's identity and whom it trusts.
import { watch } from './api.js';
import { fill, h, joined, refill } from './dom.js';
import { count, date } from './format.js';
import { certificate, facts, message, problem, prose, section, validity } from './parts.js';

const clientAuth = { require: 'Required', optional: 'Optional', none: 'Not asked for' };

export function certificatesView(root, server, signal) {
  const content = h('div');
  fill(root, h('div.page.narrow', h('header.title', h('h1', 'Certificates')), content));
  if (server.tls) {
    watch('certificates', signal, data => refill(content, draw(data, server.tls)), error => fill(content, problem(error)));
  } else {
    fill(content, message('This server does not use TLS', [
      'Start it as ', h('code', 'minipacs serve --tls'), '. It makes its own certificates on first use.']));
  }
  return () => {};
}

function draw({ identities, trusted, crls, trustsSystemRoots, warnings }, tls) {
  const now = Date.now();
  return [
    facts(['Profile', tls.profile], ['TLS versions', tls.versions.join(', ')], ['Client certificate', clientAuth[tls.clientAuth]]),
    warnings.length > 0 && h('div.notice.warn', h('ul', warnings.map(text => h('li', prose(text))))),
    section(identities.length > 1 ? 'The server’s identities' : 'The server’s identity',
      identities.map(chain => h('div.card', chain.map((link, index) => certificate(link, now, { open: index === 0 }))))),
    section('Whom it trusts',
      trusted.length > 0 && h('div.card',
        trusted.map(item => certificate(item.certificate, now, { role: item.isCa ? 'Authority' : 'Pinned peer' }))),
      trustsSystemRoots && h('p.note', 'It trusts the operating system’s root authorities.'),
      !trusted.length && !trustsSystemRoots && h('p.note', 'No certificate is trusted.')),
    section('Revocation lists', crls.length
      ? h('div.card', crls.map(crl => h('div.crl',
        h('span.who', h('strong', crl.issuer),
          h('small', joined(`${count(crl.revoked, 'certificate')} revoked`, `issued ${date(crl.thisUpdate)}`))),
        crl.nextUpdate && validity(crl.thisUpdate, crl.nextUpdate, now))))
      : h('p.note', 'None is loaded. Name one with ', h('code', '--crl FILE'), ' to refuse revoked certificates.')),
  ];
}
