// The searchable, sortable list of studies, one page at a time.
import { address, successiveSignals, watch } from './api.js';
import { gettingStarted, message, pager, problem, studyLink, thumbnail } from './components.js';
import { arrowKeys, fill, h, icon, joined, refill } from './dom.js';
import { count, dicomDate, moment, personName, shortMoment } from './format.js';

// An order is a column's name, after a minus if it runs downwards.
const defaultOrder = '-arrived';
const typingPauseMs = 200;

// A first click on a heading sorts names upwards and dates downwards.
const alphabetical = { upwards: 'A to Z', downwards: 'Z to A', startsDownwards: false };
const chronological = { upwards: 'oldest first', downwards: 'newest first', startsDownwards: true };

const columns = [
  { name: 'patient', label: 'Patient', ...alphabetical },
  { name: 'description', label: 'Description', ...alphabetical },
  { name: 'modality', label: 'Modality', ...alphabetical },
  { name: 'date', label: 'Study date', ...chronological },
  { name: 'sender', label: 'Sender', ...alphabetical },
  { name: 'arrived', label: 'Arrived', ...chronological },
];

export function studiesView(root, server, signal) {
  const nextSignal = successiveSignals(signal);
  const fields = {
    text: h('input', { type: 'search', placeholder: 'Name, patient ID, accession or description', 'aria-label': 'Search', maxlength: 64 }),
    modality: h('input.short', { type: 'text', placeholder: 'Modality', 'aria-label': 'Modality', maxlength: 16 }),
    date: h('input', { type: 'date', 'aria-label': 'Study date', max: '9999-12-31' }),
  };

  // A narrow screen has no room for the columns' headings, and shows this in their place.
  const order = h('select.order', { 'aria-label': 'Order' }, columns.map(orderOptions));
  const total = h('p.total', { role: 'status' });
  const results = arrowKeys(h('div'), 'a.study');
  const layout = h('div.page.wide',
    h('header.title', h('div.heading', h('h1', 'Studies'), total),
      h('div.search', { role: 'search', oninput: searchAfterPause },
        h('label.field', icon('search'), fields.text), fields.modality, fields.date, order)),
    results);
  let timer;
  let previews = new Map();
  fill(root);
  signal.addEventListener('abort', () => clearTimeout(timer));

  function filters() {
    const query = new URLSearchParams();
    for (const [name, input] of Object.entries(fields)) {
      const value = input.value.trim();
      if (value) query.set(name, value);
    }
    return query;
  }

  function linkTo(page, sort = order.value) {
    const query = filters();
    if (sort && sort !== defaultOrder) query.set('sort', sort);
    if (page > 1) query.set('page', page);
    return query.size > 0 ? `#/studies?${query}` : '#/studies';
  }

  function searchAfterPause() {
    clearTimeout(timer);
    timer = setTimeout(() => location.replace(linkTo(1)), typingPauseMs);
  }

  function show(...content) {
    if (!layout.isConnected) fill(root, layout);
    refill(results, content);
  }

  /** A click on the column that the list is sorted by turns the order round. */
  function heading({ name, label, upwards, downwards, startsDownwards }) {
    const isUpwards = order.value === name;
    const isCurrent = isUpwards || order.value === `-${name}`;
    const goesDownwards = isCurrent ? isUpwards : startsDownwards;
    const href = linkTo(1, goesDownwards ? `-${name}` : name);
    const direction = isCurrent && [icon(isUpwards ? 'up' : 'down'), h('span.unseen', `, ${isUpwards ? upwards : downwards}`)];
    const title = `Sort by ${label.toLowerCase()}`;
    return h('a', { href, 'data-key': name, 'aria-current': isCurrent && 'true', title }, label, direction);
  }

  function drawTotal({ items, offset, total: matches }) {
    const showsSome = items.length > 0 && items.length < matches;
    const range = showsSome ? `${offset + 1} to ${offset + items.length} of ` : '';
    fill(total, range, filters().size > 0 ? count(matches, 'match', 'matches') : count(matches, 'study', 'studies'));
  }

  /** Previews outlive their rows, or each arrival would have the browser ask for all of them again. */
  function keepPreviewsOf(studies) {
    const earlier = previews;
    previews = new Map();
    for (const study of studies) {
      const key = studyLink(study);
      previews.set(key, earlier.get(key) ?? preview(study));
    }
  }

  function listOf({ items, total: matches }) {
    if (items.length > 0) {
      return h('div.card',
        h('nav.columns', { 'aria-label': 'Sort' }, h('span'), columns.map(heading)),
        h('ul.studies', items.map(study => studyRow(study, previews.get(studyLink(study))))));
    }
    if (matches > 0) return message('The list is shorter than this', 'Go back to the previous page.');
    return message('No study matches', 'Try fewer letters, or clear the modality and the date.');
  }

  function draw(data, query) {
    const isArchiveEmpty = data.total === 0 && query.size === 0;
    if (isArchiveEmpty) {
      fill(root, gettingStarted(server, 'The archive is empty'));
      return;
    }
    drawTotal(data);
    keepPreviewsOf(data.items);
    const page = Number(query.get('page')) || 1;
    const hasMore = data.offset + data.items.length < data.total;
    show(listOf(data), pager(page > 1 && linkTo(page - 1), hasMore && linkTo(page + 1), 'Previous', 'Next'));
  }

  function drawError(error) {
    fill(total);
    show(problem(error));
  }

  return function go(id, query) {
    for (const [name, input] of Object.entries(fields)) {
      // The field that is being typed in is ahead of the address.
      if (input !== document.activeElement) input.value = query.get(name) ?? '';
    }
    order.value = query.get('sort') ?? defaultOrder;
    root.scrollTo(0, 0);
    watch(`studies?${query}`, nextSignal(), data => draw(data, query), drawError);
  };
}

function orderOptions({ name, label, upwards, downwards }) {
  return [h('option', { value: name }, `${label}, ${upwards}`), h('option', { value: `-${name}` }, `${label}, ${downwards}`)];
}

function preview(study) {
  return thumbnail(address`studies/${study.uid}`, study.patient, study.modalities[0]);
}

export function studyRow(study, picture = preview(study)) {
  const born = study.birthDate && ['born ', h('bdi', dicomDate(study.birthDate))];
  const accession = study.accession && ['Accession ', h('bdi', study.accession)];
  const size = joined(count(study.series, 'series', 'series'), count(study.instances, 'instance'));
  return h('li', h('a.study', { href: studyLink(study), 'data-key': studyLink(study) },
    picture,
    twoLines('patient', h('strong', personName(study.patientName)), joined(study.patientId, born)),
    twoLines('description', h('span', study.description || 'No description'), accession),
    h('span.tags', study.modalities.map(modality => h('span.tag', modality))),
    twoLines('date', h('span', dicomDate(study.date) || 'No date'), size),
    h('span.sender', study.sender ? h('bdi', study.sender) : h('span.absent', 'DICOMweb')),
    h('time.arrived', { datetime: study.arrivedAt, title: moment(study.arrivedAt) }, shortMoment(study.arrivedAt))));
}

function twoLines(column, first, second) {
  return h(`span.who.${column}`, first, h('small', second));
}
