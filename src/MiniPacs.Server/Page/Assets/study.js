// One study, live: its series, the viewer, and the attributes of the instance in view.
import { address, get, latest, watch } from './api.js';
import { attributesPanel } from './attributes.js';
import { arrowKeys, fill, h, icon, joined, refill } from './dom.js';
import { count, dicomDate, personName } from './format.js';
import { problem, studyLink, thumbnail } from './parts.js';
import { studyRow } from './studies.js';
import { viewer } from './viewer.js';

export function studyView(root, server, signal) {
  const nextSignal = latest(signal);
  let [watched, wanted, space] = [];

  return (uid, query) => {
    wanted = query.get('series') ?? undefined;
    const path = address`studies/${uid}?patient=${query.get('patient')}`;
    if (path === watched) {
      space?.choose(wanted);
      return;
    }
    [watched, space] = [path, null];
    const studySignal = nextSignal();
    const nextSpace = latest(studySignal);
    const leave = content => {
      space = null;
      nextSpace();
      fill(root, content);
    };
    watch(path, studySignal, data => {
      if (!data.study) {
        leave(choice(data.others));
      } else if (!query.get('patient')) {
        // From here on the address names the patient, so another one who arrives with this UID cannot take the page over.
        location.replace(studyLink(data.study) + (wanted ? address`&series=${wanted}` : ''));
      } else {
        space ??= workspace(root, server, data.study, nextSpace());
        space.show(data);
        space.choose(wanted);
      }
    }, error => leave(h('div.page', problem(error))));
  };
}

function choice(studies) {
  return h('div.page.wide',
    h('header.title', h('div',
      h('h1', `${studies.length} patients share this Study Instance UID`),
      h('p', 'The archive keeps their images apart. Choose whose study to open.'))),
    h('ul.card.studies', studies.map(study => studyRow(study))));
}

function sharedNotice(others) {
  const name = other => h('a', { href: studyLink(other), 'data-key': other.patient },
    joined(personName(other.patientName), other.patientId));
  return ['This Study Instance UID also belongs to ', others.map((other, index) => [index > 0 && ' and ', name(other)]),
    '. Only the images of the patient named above are shown and downloaded here.'];
}

function workspace(root, server, study, signal) {
  const resource = address`studies/${study.uid}`;
  const asStored = (path, type) =>
    `dicomweb/${path}?${new URLSearchParams({ accept: `application/${type};transfer-syntax=*`, patientKey: study.patient })}`;
  const [nextSeries, nextList] = [latest(signal), latest(signal)];
  const download = label => h('a.button', { download: true }, icon('download'), label);
  const downloads = { instance: download('Instance'), series: download('Series'), study: download('Study') };
  downloads.study.href = asStored(resource, 'zip');
  const ohif = h('a.button',
    { href: address`viewer/viewer?StudyInstanceUIDs=${study.uid}&patient=${study.patient}`, target: '_blank', rel: 'noopener' },
    icon('external'), 'Open in OHIF');
  const shared = h('p.notice.warn.shared', { hidden: true });
  const heading = h('div');
  const rail = arrowKeys(h('nav.rail', { 'aria-label': 'Series' }), 'a', link => link.click());
  const stage = h('div.stage');
  const attributes = attributesPanel();
  const previews = new Map();
  let [series, open] = [];

  fill(root, h('div.workspace',
    h('header.title',
      h('a.button.quiet', { href: '#/studies', 'aria-label': 'All studies', title: 'All studies' }, icon('back')),
      heading,
      server.hasViewer && ohif,
      h('div.actions', { role: 'group', 'aria-label': 'Download' }, Object.values(downloads)),
      shared),
    rail,
    stage,
    attributes.element));

  function link({ uid, description, number, modality, instances }) {
    if (!previews.has(uid)) previews.set(uid, thumbnail(resource + address`/series/${uid}`, study.patient, modality));
    return h('a.series', { href: studyLink(study) + address`&series=${uid}`, 'data-key': uid, onclick: replaceAddress },
      previews.get(uid),
      h('span.who', h('strong', description || `Series ${number ?? ''}`), h('small', joined(modality, count(instances, 'instance')))));
  }

  function show(data) {
    const { patientName, patientId, description, date, accession } = data.study;
    series = data.series;
    fill(heading,
      h('h1', personName(patientName)),
      h('p', joined(patientId, description, dicomDate(date), accession && ['Accession ', h('bdi', accession)])));
    shared.hidden = !data.others.length;
    refill(shared, !shared.hidden && sharedNotice(data.others));
    refill(rail, series.map(link));
  }

  /** Without a wish, the open series stays open, even when one with a lower number arrives. */
  async function choose(uid = open?.uid) {
    const chosen = series.find(item => item.uid === uid) ?? series[0];
    for (const item of rail.children) item.ariaCurrent = item.dataset.key === chosen.uid ? 'true' : null;
    if (chosen.uid !== open?.uid) open = { uid: chosen.uid, signal: nextSeries() };
    if (open.instances === chosen.instances) return;
    open.instances = chosen.instances;
    const path = resource + address`/series/${chosen.uid}`;
    const attempt = nextList();
    downloads.series.href = asStored(path, 'zip');
    try {
      const instances = await get(path + address`?patient=${study.patient}`, attempt);
      const { signal: whileOpen } = open;
      open.setInstances ??= viewer(stage, chosen.modality, whileOpen, instance => {
        downloads.instance.href = asStored(path + address`/instances/${instance}`, 'dicom');
        attributes.show(instance, whileOpen);
      });
      open.setInstances(instances);
    } catch (error) {
      if (attempt.aborted) return;
      open = null;
      fill(stage, h('div.page', problem(error)));
    }
  }

  return { show, choose };
}

/** Moving among series adds nothing to the history, so Back returns to the list as it was searched. */
function replaceAddress(event) {
  if (event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  location.replace(event.currentTarget.href);
}
