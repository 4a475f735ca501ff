// The frame of the page: the server's line, the theme, and which view the address names.
import { get, latest } from './api.js';
import { certificatesView } from './certificates.js';
import { connectionsView } from './connections.js';
import { fill, h, icon } from './dom.js';
import { problem } from './parts.js';
import { studiesView } from './studies.js';
import { studyView } from './study.js';

const root = document.getElementById('view');
const nextSignal = latest(new AbortController().signal);
let current;

/** A view fills `root` once, and returns the function that takes each address within it. */
function route(server) {
  const [path, search] = location.hash.split('?');
  const [, name, id] = path.split('/').map(decode);
  const view = name === 'studies' ? (id ? studyView : studiesView) : name === 'certificates' ? certificatesView : connectionsView;
  const section = view === connectionsView ? 'connections' : name;
  for (const link of document.querySelectorAll('.bar nav a')) {
    link.ariaCurrent = link.hash === `#/${section}` ? 'page' : null;
    if (link.ariaCurrent) document.title = `${link.textContent} · ${server.aeTitle}`;
  }
  if (current?.view !== view) {
    const hadFocus = root.contains(document.activeElement);
    current = { view, go: view(root, server, nextSignal()) };
    if (hadFocus) root.focus();
  }
  current.go(id, new URLSearchParams(search));
}

function decode(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

function setUpTheme() {
  const button = document.getElementById('theme');
  const system = matchMedia('(prefers-color-scheme: dark)');
  const systemTheme = () => system.matches ? 'dark' : 'light';
  const other = () => (localStorage.getItem('minipacs-theme') ?? systemTheme()) === 'dark' ? 'light' : 'dark';
  const apply = () => {
    document.documentElement.style.colorScheme = localStorage.getItem('minipacs-theme') ?? '';
    button.title = button.ariaLabel = `Switch to the ${other()} theme`;
  };
  fill(button, icon('theme')).addEventListener('click', () => {
    if (other() === systemTheme()) localStorage.removeItem('minipacs-theme');
    else localStorage.setItem('minipacs-theme', other());
    apply();
  });
  system.addEventListener('change', apply);
  apply();
}

document.getElementById('skip').addEventListener('click', () => root.focus());
document.addEventListener('keydown', event => {
  const search = root.querySelector('input[type=search]');
  if (event.key === '/' && search && !event.target.matches('input, select')) {
    event.preventDefault();
    search.focus();
  }
});
setUpTheme();

try {
  const server = await get('server');
  fill(document.getElementById('server'),
    h('span', h('strong', server.aeTitle), ` on port ${server.port}`),
    server.tls ? h('span.tag', icon('lock'), `TLS profile ${server.tls.profile}`) : h('span.tag', 'No TLS'));
  addEventListener('hashchange', () => route(server));
  route(server);
} catch (error) {
  fill(root, h('div.page', problem(error)));
}
