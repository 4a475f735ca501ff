// Talks to the server. Addresses are relative, so the page also works behind a proxy that adds a prefix.

const shortestPauseMs = 1500;
const longestPauseMs = 10_000;

// The pause between two requests is this many times as long as the last one took, so an open tab never keeps the server busy.
const pauseFactor = 10;

/** A tag for template strings: ``address`studies/${uid}` `` escapes each value that it is given. */
export function address(literals, ...values) {
  return String.raw({ raw: literals }, ...values.map(value => encodeURIComponent(value ?? '')));
}

/** The response. If the server refuses, the error has its message and its `status`. */
export async function request(path, signal, method = 'GET') {
  const response = await fetch(new URL(`page/data/${path}`, location.origin + location.pathname), { signal, method });
  if (!response.ok) {
    const error = new Error(await response.text() || `The server answered ${response.status}.`);
    error.status = response.status;
    throw error;
  }
  return response;
}

export async function get(path, signal) {
  const response = await request(path, signal);
  return response.json();
}

export async function post(path, signal) {
  const response = await request(path, signal, 'POST');
  return response.json();
}

/** Calls `show` with the answer, or `fail` with the server's refusal, and again whenever that changes, until `signal` aborts. */
export async function watch(path, signal, show, fail) {
  let lastText;

  async function poll() {
    try {
      const response = await request(path, signal);
      const text = await response.text();
      setOffline(false);
      if (text !== lastText) show(JSON.parse(text));
      lastText = text;
    } catch (error) {
      if (signal.aborted) return;
      const serverAnswered = Boolean(error.status);
      setOffline(!serverAnswered);
      if (serverAnswered && error.message !== lastText) fail(error);
      lastText = error.message;
    }
  }

  while (!signal.aborted) {
    const started = performance.now();

    // A hidden tab asks once, and then rests until it is shown.
    if (lastText === undefined || !document.hidden) await poll();
    const took = performance.now() - started;
    const pause = Math.min(Math.max(shortestPauseMs, pauseFactor * took), longestPauseMs);
    await new Promise(resolve => setTimeout(resolve, pause));
  }
}

/** Gives a function that returns a new signal on each call, and aborts the one that it gave before. All abort with `parent`. */
export function successiveSignals(parent) {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return AbortSignal.any([parent, controller.signal]);
  };
}

function setOffline(isOffline) {
  const banner = document.getElementById('offline');
  const wasOffline = !banner.hidden;

  // A screen reader would announce the banner each time that its text is set.
  if (isOffline === wasOffline) return;
  banner.hidden = !isOffline;
  banner.textContent = isOffline ? 'The server does not answer. This page will catch up when it is back.' : '';
}
