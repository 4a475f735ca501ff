import { joined } from './dom.js';

const day = new Intl.DateTimeFormat('en-GB', { day: 'numeric', month: 'short', year: 'numeric' });
const clock = new Intl.DateTimeFormat('en-GB', { timeStyle: 'medium' });
const minutes = new Intl.DateTimeFormat('en-GB', { timeStyle: 'short' });

export const date = iso => day.format(new Date(iso));

export const moment = iso => `${date(iso)}, ${clock.format(new Date(iso))}`;

export const shortMoment = iso => `${date(iso)}, ${minutes.format(new Date(iso))}`;

/** The time alone for today, else the date. */
export const recent = iso => date(iso) === date(Date.now()) ? clock.format(new Date(iso)) : date(iso);

export const count = (number, one, many = `${one}s`) => `${number.toLocaleString('en')} ${number === 1 ? one : many}`;

export const number = value => String(Math.abs(value) >= 100 ? Math.round(value) : Number(value.toPrecision(3)));

/** A DICOM date, or the text as it is if that is no date. */
export function dicomDate(text) {
  const value = new Date(text?.replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3T12:00'));
  return /^\d{8}$/.test(text) && !isNaN(value) ? day.format(value) : text ?? '';
}

/** "Family^Given^Middle" as "Family, Given Middle", for each script that the name is written in. */
export function personName(text) {
  const groups = (text ?? '').split('=').map(group => {
    const [family, ...rest] = group.split('^');
    return [family, rest.filter(Boolean).join(' ')].filter(Boolean).join(', ');
  });
  return joined(...groups) || 'No name';
}

export function bytes(size) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(size, 1)) / 3));
  return `${number(size / 1000 ** power)} ${['bytes', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

export function duration(from, to) {
  const seconds = (new Date(to) - new Date(from)) / 1000;
  if (seconds < 1) return `${Math.round(seconds * 1000)} ms`;
  return seconds < 120 ? `${seconds.toFixed(1)} s` : `${Math.round(seconds / 60)} min`;
}
