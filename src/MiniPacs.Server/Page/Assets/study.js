// One study, live: its series, the viewer, and the attributes of the instance in view.
import { address, get, successiveSignals, watch } from './api.js';
import { attributesPanel } from './attributes.js';
import { problem, studyLink, thumbnail } from './components.js';
import { arrowKeys, fill, h, icon, joined, refill } from './dom.js';
import { count, dicomDate, personName } from './format.js';
import { studyRow } from './studies.js';
import { viewer } from './viewer.js';

export function studyView(root, server, signal) {
  const nextStudySignal = successiveSignals(signal);
  let nextWorkspaceSignal;
  let watchedPath;
  let wantedSeries;
  let workspace;

  function showInstead(content) {
    workspace = null;

    // Asking for the next signal aborts the requests of the workspace.
    nextWorkspaceSignal();
    fill(root, content);
  }

  function show(data, namesPatient) {
    if (!data.study) {
      showInstead(patientChoice(data.others));
    } else if (!namesPatient) {
      // From here on the address names the patient, so another one who arrives with this UID cannot take the page over.
      const series = wantedSeries ? address`&series=${wantedSeries}` : '';
      location.replace(studyLink(data.study) + series);
    } else {
      workspace ??= createWorkspace(root, server, data.study, nextWorkspaceSignal());
      workspace.show(data);
      workspace.chooseSeries(wantedSeries);
    }
  }

  return function go(uid, query) {
    const patient = query.get('patient');
    const path = address`studies/${uid}?patient=${patient}`;
    wantedSeries = query.get('series');
    if (path === watchedPath) {
      workspace?.chooseSeries(wantedSeries);
      return;
    }
    watchedPath = path;
    workspace = null;
    const studySignal = nextStudySignal();
    nextWorkspaceSignal = successiveSignals(studySignal);
    watch(path, studySignal, data => show(data, Boolean(patient)), error => showInstead(h('div.page', problem(error))));
  };
}

function patientChoice(studies) {
  return h('div.page.wide',
    h('header.title', h('div',
      h('h1', `${studies.length} patients share this Study Instance UID`),
      h('p', 'The archive keeps their images apart. Choose whose study to open.'))),
    h('ul.card.studies', studies.map(study => studyRow(study))));
}

function sharedUidNotice(others) {
  const links = others.map(other =>
    h('a', { href: studyLink(other), 'data-key': other.patient }, joined(personName(other.patientName), other.patientId)));
  return [
    'This Study Instance UID also belongs to ',
    links.map((link, index) => [index > 0 && ' and ', link]),
    '. Only the images of the patient named above are shown and downloaded here.',
  ];
}

function downloadButton(label) {
  return h('a.button', { download: true }, icon('download'), label);
}

function ohifButton(study) {
  const href = address`viewer/viewer?StudyInstanceUIDs=${study.uid}&patient=${study.patient}`;
  return h('a.button', { href, target: '_blank', rel: 'noopener' }, icon('external'), 'Open in OHIF');
}

function createWorkspace(root, server, study, signal) {
  const studyPath = address`studies/${study.uid}`;
  const nextSeriesSignal = successiveSignals(signal);
  const nextListSignal = successiveSignals(signal);
  const downloads = { instance: downloadButton('Instance'), series: downloadButton('Series'), study: downloadButton('Study') };
  const notice = h('p.notice.warn.shared', { hidden: true });
  const heading = h('div');
  const seriesList = arrowKeys(h('nav.rail', { 'aria-label': 'Series' }), 'a', link => link.click());
  const stage = h('div.stage');
  const attributes = attributesPanel();
  const previews = new Map();
  let allSeries;

  // The series in the viewer: { uid, signal, instanceCount, setInstances }.
  let openSeries;

  downloads.study.href = downloadLink(studyPath, 'application/zip');
  fill(root, h('div.workspace',
    h('header.title',
      h('a.button.quiet', { href: '#/studies', 'aria-label': 'All studies', title: 'All studies' }, icon('back')),
      heading,
      server.hasViewer && ohifButton(study),
      h('div.actions', { role: 'group', 'aria-label': 'Download' }, Object.values(downloads)),
      notice),
    seriesList,
    stage,
    attributes.element));

  /** Files are downloaded in the transfer syntax in which they are stored. */
  function downloadLink(path, mediaType) {
    const query = new URLSearchParams({ accept: `${mediaType};transfer-syntax=*`, patientKey: study.patient });
    return `dicomweb/${path}?${query}`;
  }

  function seriesPath(uid) {
    return studyPath + address`/series/${uid}`;
  }

  function seriesLink({ uid, description, number, modality, instances }) {
    if (!previews.has(uid)) previews.set(uid, thumbnail(seriesPath(uid), study.patient, modality));
    return h('a.series', { href: studyLink(study) + address`&series=${uid}`, 'data-key': uid, onclick: replaceAddress },
      previews.get(uid),
      h('span.who', h('strong', description || `Series ${number ?? ''}`), h('small', joined(modality, count(instances, 'instance')))));
  }

  function show(data) {
    const { patientName, patientId, description, date, accession } = data.study;
    const isShared = data.others.length > 0;
    allSeries = data.series;
    fill(heading,
      h('h1', personName(patientName)),
      h('p', joined(patientId, description, dicomDate(date), accession && ['Accession ', h('bdi', accession)])));
    notice.hidden = !isShared;
    refill(notice, isShared && sharedUidNotice(data.others));
    refill(seriesList, allSeries.map(seriesLink));
  }

  /** If no series is wanted, the open one stays open, even when one with a lower number arrives. */
  function chooseSeries(wantedUid) {
    const uid = wantedUid ?? openSeries?.uid;
    const chosen = allSeries.find(series => series.uid === uid) ?? allSeries[0];
    for (const link of seriesList.children) {
      link.ariaCurrent = link.dataset.key === chosen.uid ? 'true' : null;
    }
    if (chosen.uid !== openSeries?.uid) openSeries = { uid: chosen.uid, signal: nextSeriesSignal() };
    if (openSeries.instanceCount !== chosen.instances) {
      openSeries.instanceCount = chosen.instances;
      loadInstances(chosen);
    }
  }

  async function loadInstances(series) {
    const path = seriesPath(series.uid);
    const attempt = nextListSignal();
    downloads.series.href = downloadLink(path, 'application/zip');
    try {
      const instances = await get(path + address`?patient=${study.patient}`, attempt);
      openSeries.setInstances ??= createViewer(series, openSeries.signal);
      openSeries.setInstances(instances);
    } catch (error) {
      if (attempt.aborted) return;
      openSeries = null;
      fill(stage, h('div.page', problem(error)));
    }
  }

  function createViewer(series, seriesSignal) {
    return viewer(stage, series.modality, seriesSignal, instanceUid => {
      downloads.instance.href = downloadLink(seriesPath(series.uid) + address`/instances/${instanceUid}`, 'application/dicom');
      attributes.show(instanceUid, seriesSignal);
    });
  }

  return { show, chooseSeries };
}

/** Moving among series adds nothing to the history, so Back returns to the list as it was searched. */
function replaceAddress(event) {
  const opensElsewhere = event.ctrlKey || event.metaKey || event.shiftKey;
  if (opensElsewhere) return;
  event.preventDefault();
  location.replace(event.currentTarget.href);
}
