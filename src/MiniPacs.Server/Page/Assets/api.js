// Talks to the server. Addresses are relative, so the page also works behind a proxy that adds a prefix.

const pollInterval = 1500;
const longestPause = 10_000;

/** ``address`studies/${uid}` `` escapes each value that it is given. */
export function address(parts, ...values) {
  return String.raw({ raw: parts }, ...values.map(value => encodeURIComponent(value ?? '')));
}

/** The response, or an error whose message is the server's own. */
export async function request(path, signal) {
  const response = await fetch(new URL(`page/data/${path}`, location.origin + location.pathname), { signal });
  if (!response.ok) {
    throw Object.assign(new Error(await response.text() || `The server answered ${response.status}.`), { status: response.status });
  }
  return response;
}

export async function get(path, signal) {
  return (await request(path, signal)).json();
}

/** Calls `show` now, and again whenever the answer changes, until `signal` aborts. Rests while the tab is hidden. */
export async function watch(path, signal, show, fail) {
  let last;
  while (!signal.aborted) {
    const started = performance.now();
    if (last === undefined || !document.hidden) {
      try {
        const text = await (await request(path, signal)).text();
        setOffline(false);
        if (text !== last) show(JSON.parse(text));
        last = text;
      } catch (error) {
        if (signal.aborted) return;
        setOffline(!error.status);
        if (error.status && error.message !== last) fail(error);
        last = error.message;
      }
    }

    // A search that is slow to answer is repeated less often, so an open tab never keeps the server busy.
    const pause = Math.min(Math.max(pollInterval, 10 * (performance.now() - started)), longestPause);
    await new Promise(resolve => setTimeout(resolve, pause));
  }
}

/** Gives a function that cancels what it last started, and returns the signal for the next attempt. */
export function latest(parent) {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return AbortSignal.any([parent, controller.signal]);
  };
}

function setOffline(isOffline) {
  const banner = document.getElementById('offline');
  if (banner.hidden !== isOffline) return;
  banner.hidden = !isOffline;
  banner.textContent = isOffline ? 'The server does not answer. This page will catch up when it is back.' : '';
}
