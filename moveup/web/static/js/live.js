// The region's stream, reopened after a drop. The service sends a pulse every two seconds, so silence is a drop too.

import { regionPath, request } from "./api.js";

const SILENCE_MS = 10_000;
export const RETRY_MS = 2_000;

export function follow(region, { onView, onPulse, onLost }) {
  let source;
  let timer;
  let after = "now";

  function expectNews() {
    clearTimeout(timer);
    timer = setTimeout(drop, SILENCE_MS);
  }

  function open() {
    source = new EventSource(`v1/${regionPath(region, "stream", { views: true, after })}`);
    for (const [name, handle] of [
      ["view", onView],
      ["pulse", onPulse],
    ]) {
      source.addEventListener(name, (event) => {
        after = event.lastEventId || after;
        expectNews();
        handle(JSON.parse(event.data));
      });
    }
    source.onerror = drop;
    expectNews();
  }

  function drop() {
    source.close();
    clearTimeout(timer);
    timer = setTimeout(reopen, RETRY_MS);
    onLost();
  }

  // An EventSource does not say why it failed, and a withdrawn token must lead back to the sign-in.
  function reopen() {
    request("session").then((session) => (session.read.includes(region) ? open() : location.reload()), drop);
  }

  open();
}
