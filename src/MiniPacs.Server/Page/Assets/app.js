// The frame of the page: the server's line, the theme, and which view the address names.
import { get, successiveSignals } from './api.js';
import { certificatesView } from './certificates.js';
import { problem } from './components.js';
import { connectionsView } from './connections.js';
import { devicesView } from './devices.js';
import { fill, h, icon } from './dom.js';
import { outboxView } from './outbox.js';
import { studiesView } from './studies.js';
import { studyView } from './study.js';

const themeKey = 'minipacs-theme';

const root = document.getElementById('view');
const nextSignal = successiveSignals(new AbortController().signal);
let current;

/** A view is a function that fills `root` once, and returns the function that takes each address within that view. */
function viewFor(section, id) {
  if (section === 'studies') return id ? studyView : studiesView;
  if (section === 'devices') return devicesView;
  if (section === 'outbox') return outboxView;
  if (section === 'certificates') return certificatesView;
  return connectionsView;
}

/** Shows what an address of the form #/SECTION/ID?QUERY names. */
function route(server) {
  const [path, search] = location.hash.split('?');
  const [, section, id] = path.split('/').map(decode);
  const view = viewFor(section, id);
  markSection(view === connectionsView ? 'connections' : section, server);
  if (current?.view !== view) {
    const hadFocus = root.contains(document.activeElement);
    current = { view, go: view(root, server, nextSignal()) };
    if (hadFocus) root.focus();
  }
  current.go(id, new URLSearchParams(search));
}

function markSection(section, server) {
  for (const link of document.querySelectorAll('.bar nav a')) {
    const isCurrent = link.hash === `#/${section}`;
    link.ariaCurrent = isCurrent ? 'page' : null;
    if (isCurrent) document.title = `${link.textContent} · ${server.aeTitle}`;
  }
}

/** A segment with a broken escape is taken as it stands. */
function decode(segment) {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

/** The page follows the system's theme. A choice is stored only while it differs from that. */
function setUpTheme() {
  const button = document.getElementById('theme');
  const systemIsDark = matchMedia('(prefers-color-scheme: dark)');
  const systemTheme = () => systemIsDark.matches ? 'dark' : 'light';

  function otherTheme() {
    const theme = localStorage.getItem(themeKey) ?? systemTheme();
    return theme === 'dark' ? 'light' : 'dark';
  }

  function apply() {
    document.documentElement.style.colorScheme = localStorage.getItem(themeKey) ?? '';
    button.title = `Switch to the ${otherTheme()} theme`;
    button.ariaLabel = button.title;
  }

  function toggle() {
    if (otherTheme() === systemTheme()) {
      localStorage.removeItem(themeKey);
    } else {
      localStorage.setItem(themeKey, otherTheme());
    }
    apply();
  }

  fill(button, icon('theme'));
  button.addEventListener('click', toggle);
  systemIsDark.addEventListener('change', apply);
  apply();
}

function focusSearchOnSlash(event) {
  if (event.key !== '/') return;
  const search = root.querySelector('input[type=search]');
  const isTyping = event.target.matches('input, select');
  if (search && !isTyping) {
    event.preventDefault();
    search.focus();
  }
}

document.getElementById('skip').addEventListener('click', () => root.focus());
document.addEventListener('keydown', focusSearchOnSlash);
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
