// The searchable, sortable list of studies, one page at a time.
import { address, latest, watch } from './api.js';
import { arrowKeys, fill, h, icon, joined, refill } from './dom.js';
import { count, dicomDate, moment, personName, shortMoment } from './format.js';
import { gettingStarted, message, pager, problem, studyLink, thumbnail } from './parts.js';

const defaultSort = '-arrived';

/** Each column's name for the server, its label, and the words for its upward and its downward order. */
const columns = [
  ['patient', 'Patient', 'A to Z', 'Z to A'],
  ['description', 'Description', 'A to Z', 'Z to A'],
  ['modality', 'Modality', 'A to Z', 'Z to A'],
  ['date', 'Study date', 'oldest first', 'newest first'],
  ['sender', 'Sender', 'A to Z', 'Z to A'],
  ['arrived', 'Arrived', 'oldest first', 'newest first'],
];

export function studiesView(root, server, signal) {
  const nextSignal = latest(signal);
  const fields = {
    text: h('input', { type: 'search', placeholder: 'Name, patient ID, accession or description', 'aria-label': 'Search', maxlength: 64 }),
    modality: h('input.short', { type: 'text', placeholder: 'Modality', 'aria-label': 'Modality', maxlength: 16 }),
    date: h('input', { type: 'date', 'aria-label': 'Study date', max: '9999-12-31' }),
  };

  // A narrow screen has no room for the columns' headings, and shows this in their place.
  const order = h('select.order', { 'aria-label': 'Order' }, columns.map(([name, label, upwards, downwards]) =>
    [h('option', { value: name }, `${label}, ${upwards}`), h('option', { value: `-${name}` }, `${label}, ${downwards}`)]));
  const total = h('p.total', { role: 'status' });
  const results = arrowKeys(h('div'), 'a.study');
  const layout = h('div.page.wide',
    h('header.title', h('div.heading', h('h1', 'Studies'), total),
      h('div.search', { role: 'search', oninput: search },
        h('label.field', icon('search'), fields.text), fields.modality, fields.date, order)),
    results);
  let timer;
  let previews = new Map();
  fill(root);
  signal.addEventListener('abort', () => clearTimeout(timer));

  const filters = () => Object.entries(fields).map(([name, input]) => [name, input.value.trim()]).filter(([, value]) => value);

  function link(page, sort = order.value) {
    const query = new URLSearchParams(filters());
    if (sort && sort !== defaultSort) query.set('sort', sort);
    if (page > 1) query.set('page', page);
    return `#/studies${query.size ? `?${query}` : ''}`;
  }

  function search() {
    clearTimeout(timer);
    timer = setTimeout(() => location.replace(link(1)), 200);
  }

  function show(...content) {
    if (!layout.isConnected) fill(root, layout);
    refill(results, content);
  }

  /** A first click sorts names upwards and dates downwards. A second one turns the order round. */
  function heading([name, label, upwards, downwards]) {
    const [up, down] = [name, `-${name}`];
    const current = { [up]: upwards, [down]: downwards }[order.value];
    const first = name === 'date' || name === 'arrived' ? down : up;
    const next = { [up]: down, [down]: up }[order.value] ?? first;
    return h('a', { href: link(1, next), 'data-key': name, 'aria-current': current && 'true', title: `Sort by ${label.toLowerCase()}` },
      label, current && [icon(order.value === up ? 'up' : 'down'), h('span.unseen', `, ${current}`)]);
  }

  function draw({ items, offset, total: matches }, page) {
    const range = items.length < matches && items.length > 0 ? `${offset + 1} to ${offset + items.length} of ` : '';
    fill(total, range, filters().length ? count(matches, 'match', 'matches') : count(matches, 'study', 'studies'));

    // Previews outlive their rows, or each arrival would have the browser ask for all of them again.
    previews = new Map(items.map(study => [studyLink(study), previews.get(studyLink(study)) ?? preview(study)]));
    const list = h('div.card',
      h('nav.columns', { 'aria-label': 'Sort' }, h('span'), columns.map(heading)),
      h('ul.studies', items.map(study => studyRow(study, previews.get(studyLink(study))))));
    const nothing = matches
      ? message('The list is shorter than this', 'Go back to the previous page.')
      : message('No study matches', 'Try fewer letters, or clear the modality and the date.');
    const hasMore = offset + items.length < matches;
    show(items.length ? list : nothing, pager(page > 1 && link(page - 1), hasMore && link(page + 1), 'Previous', 'Next'));
  }

  return (id, query) => {
    for (const [name, input] of Object.entries(fields)) {
      if (input !== document.activeElement) input.value = query.get(name) ?? '';
    }
    order.value = query.get('sort') ?? defaultSort;
    root.scrollTo(0, 0);
    watch(`studies?${query}`, nextSignal(), data => {
      if (!data.total && !query.size) fill(root, gettingStarted(server, 'The archive is empty'));
      else draw(data, Number(query.get('page')) || 1);
    }, error => {
      fill(total);
      show(problem(error));
    });
  };
}

const preview = study => thumbnail(address`studies/${study.uid}`, study.patient, study.modalities[0]);

export function studyRow(study, picture = preview(study)) {
  const pair = (name, first, second) => h(`span.who.${name}`, first, h('small', second));
  const born = study.birthDate && ['born ', h('bdi', dicomDate(study.birthDate))];
  return h('li', h('a.study', { href: studyLink(study), 'data-key': studyLink(study) },
    picture,
    pair('patient', h('strong', personName(study.patientName)), joined(study.patientId, born)),
    pair('description', h('span', study.description || 'No description'), study.accession && ['Accession ', h('bdi', study.accession)]),
    h('span.tags', study.modalities.map(modality => h('span.tag', modality))),
    pair('date', h('span', dicomDate(study.date) || 'No date'),
      joined(count(study.series, 'series', 'series'), count(study.instances, 'instance'))),
    h('span.sender', study.sender ? h('bdi', study.sender) : h('span.absent', 'DICOMweb')),
    h('time.arrived', { datetime: study.arrivedAt, title: moment(study.arrivedAt) }, shortMoment(study.arrivedAt))));
}
