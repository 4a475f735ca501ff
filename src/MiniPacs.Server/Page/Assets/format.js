// Dates, numbers and names as the page shows them. A time is given as ISO 8601 text.
import { joined } from './dom.js';

const dayFormat = new Intl.DateTimeFormat('en-GB', { day: 'numeric', month: 'short', year: 'numeric' });
const secondsFormat = new Intl.DateTimeFormat('en-GB', { timeStyle: 'medium' });
const minutesFormat = new Intl.DateTimeFormat('en-GB', { timeStyle: 'short' });
const sizeUnits = ['bytes', 'kB', 'MB', 'GB', 'TB'];

export const date = time => dayFormat.format(new Date(time));

export const moment = time => `${date(time)}, ${secondsFormat.format(new Date(time))}`;

export const shortMoment = time => `${date(time)}, ${minutesFormat.format(new Date(time))}`;

/** The time of day for today, else the date. */
export function recent(time) {
  const isToday = date(time) === date(Date.now());
  return isToday ? secondsFormat.format(new Date(time)) : date(time);
}

export function count(amount, singular, plural = `${singular}s`) {
  return `${amount.toLocaleString('en')} ${amount === 1 ? singular : plural}`;
}

/** A number with three significant digits, or all those before the point if it has more. */
export function number(value) {
  const rounded = Math.abs(value) >= 100 ? Math.round(value) : Number(value.toPrecision(3));
  return String(rounded);
}

/** A DICOM date, or the text as it is if that is no date. */
export function dicomDate(text) {
  const match = /^(\d{4})(\d\d)(\d\d)$/.exec(text);
  if (!match) return text ?? '';

  // Noon lies on the same day whatever daylight saving time does.
  const [, year, month, day] = match;
  const value = new Date(`${year}-${month}-${day}T12:00`);
  return isNaN(value) ? text : dayFormat.format(value);
}

/** "Family^Given^Middle" as "Family, Given Middle", for each script that the name is written in. */
export function personName(text) {
  const groups = (text ?? '').split('=').map(group => {
    const [family, ...others] = group.split('^');
    const given = others.filter(Boolean).join(' ');
    return [family, given].filter(Boolean).join(', ');
  });
  return joined(...groups) ?? 'No name';
}

export function bytes(size) {
  const powerOfThousand = Math.floor(Math.log10(Math.max(size, 1)) / 3);
  const unit = Math.min(powerOfThousand, sizeUnits.length - 1);
  return `${number(size / 1000 ** unit)} ${sizeUnits[unit]}`;
}

export function duration(from, to) {
  const milliseconds = new Date(to) - new Date(from);
  const seconds = milliseconds / 1000;
  if (seconds < 1) return `${milliseconds} ms`;
  if (seconds < 120) return `${seconds.toFixed(1)} s`;
  return `${Math.round(seconds / 60)} min`;
}
