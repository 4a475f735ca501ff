// What has yet to be delivered to other nodes, and why.
import { address, post, successiveSignals, watch } from './api.js';
import { message, problem, prose, section, stackingTable } from './components.js';
import { fill, h, icon, refill } from './dom.js';
import { count, moment, shortMoment } from './format.js';

export function outboxView(root, server, signal) {
  const nextSignal = successiveSignals(signal);
  const result = h('p', { role: 'status' });
  const content = h('div');
  fill(root, h('div.page', h('header.title', h('h1', 'Outbox'), result), content));
  watchQueues();

  function watchQueues() {
    watch('outbox', nextSignal(), queues => refill(content, draw(queues, retry)), error => fill(content, problem(error)));
  }

  async function retry(destination) {
    fill(result, 'Asking the server…');
    try {
      const { jobs } = await post(address`outbox/retry?destination=${destination}`, signal);
      fill(result, `${count(jobs, 'job')} for `, h('bdi', destination), ' will be tried again.');
      watchQueues();
    } catch (error) {
      fill(result, h('span.cause', 'The retry failed. ', prose(error.message)));
    }
  }

  // This view has only one address, so there is nothing to go to within it.
  return () => {};
}

function draw({ destinations, upToDate, parked, waiting }, retry) {
  if (destinations.length === 0 && upToDate.length === 0) {
    const advice = ['Start the server with ', h('code', '--forward AET'), ' to send what it stores on to another node.'];
    return message('Nothing is waiting', advice);
  }
  const total = state => destinations.reduce((sum, queue) => sum + queue[state], 0);
  const rows = [...destinations.map(queue => destinationRow(queue, retry)), ...upToDate.map(upToDateRow)];
  return [
    stackingTable('Destinations', ['Destination', 'Waiting', 'Parked', 'Oldest job', 'Action'], rows),
    jobSection('Parked', 'These stay until you retry them.', parked, total('parked')),
    jobSection('Waiting', 'The server keeps trying these.', waiting, total('waiting')),
  ];
}

function destinationRow(queue, retry) {
  const { destination, waiting, parked } = queue;
  const label = `Retry ${destination}`;
  return {
    cells: [
      h('strong', destination),
      waiting.toLocaleString('en'),
      parked > 0 ? h('span.tag.bad', parked.toLocaleString('en')) : '0',
      time(queue.oldestQueuedAt),
      h('button.button', { type: 'button', 'aria-label': label, 'data-key': label, onclick: () => retry(destination) }, 'Retry'),
    ],
    below: explanation(queue),
  };
}

function upToDateRow(destination) {
  return { cells: [h('strong', destination), '0', '0', h('span.tag.good', icon('check'), 'Nothing left'), null] };
}

function jobSection(title, meaning, jobs, total) {
  if (jobs.length === 0) return null;
  const limit = total > jobs.length && ` The oldest ${jobs.length} of ${count(total, 'job')} are shown.`;
  return section(title,
    h('p.note.intro', meaning, limit),
    stackingTable(`${title} jobs`, ['Job', 'Destination', 'Queued', 'Attempts', 'Cause'], jobs.map(jobRow)));
}

function jobRow(job, index, jobs) {
  // An outage gives all its jobs the same message, which is worth reading once.
  const repeatsMessage = job.message === jobs[index - 1]?.message;
  return {
    cells: [subject(job), job.destination, time(job.queuedAt), String(job.attempts), job.cause && h('code.cause', job.cause)],
    below: job.message && !repeatsMessage && h('p', prose(job.message)),
  };
}

function subject({ kind, sopInstanceUid, transactionUid }) {
  return kind === 'commitment' ? ['Commitment report ', h('code', transactionUid)] : h('code', sopInstanceUid);
}

function explanation({ cause, message: facts }) {
  return cause && h('p', h('code.cause', cause), ' ', prose(facts ?? ''));
}

function time(value) {
  return h('time', { datetime: value, title: moment(value) }, shortMoment(value));
}
