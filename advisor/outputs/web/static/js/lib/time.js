// Times, given in seconds since 1970 and shown in the browser's zone.

export const HOUR = 3600;
export const DAY = 24 * HOUR;

/** Local time as "2030-01-31T06:00:00", the form that inputs and charts take. */
export function localIso(seconds) {
  const offset = new Date(seconds * 1000).getTimezoneOffset() * 60;
  return new Date((seconds - offset) * 1000).toISOString().slice(0, 19);
}

export const fromLocalIso = (text) => new Date(text).getTime() / 1000;
export const timeOfDay = (seconds) => localIso(seconds).slice(11);

/** The time to the minute, with its date unless that is today's. */
export function when(seconds, now) {
  const [date, time] = localIso(seconds).slice(0, 16).split("T");
  return localIso(now).startsWith(date) ? time : `${date} ${time}`;
}

export function duration(seconds) {
  if (seconds < 60) return `${Math.max(0, Math.round(seconds))} s`;
  if (seconds < HOUR) return `${Math.round(seconds / 60)} min`;
  if (seconds < 2 * DAY) return `${(seconds / HOUR).toFixed(1)} h`;
  return `${(seconds / DAY).toFixed(1)} days`;
}

/** Says whether something is due: because `key` has changed, or `seconds` have passed. */
export function pacer() {
  let last = { key: null, at: 0 };
  return (key, seconds) => {
    const due = key !== last.key || performance.now() - last.at >= seconds * 1000;
    if (due) last = { key, at: performance.now() };
    return due;
  };
}
