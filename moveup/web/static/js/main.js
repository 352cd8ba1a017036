// Wires the page: sign in, choose a region, then draw each view as it comes.

import { AdviceQueue } from "./advice.js";
import { showAlerts } from "./alerts.js";
import { regionPath, request } from "./api.js";
import { byId, setText } from "./dom.js";
import { showFigures } from "./figures.js";
import { showFleet } from "./fleet.js";
import { History } from "./history.js";
import { showLost, showPulse } from "./link.js";
import { RETRY_MS, follow } from "./live.js";
import { FleetMap } from "./map/map.js";
import { Playback } from "./playback.js";
import { openSession } from "./session.js";
import { startTheme } from "./theme.js";
import { WhatIf } from "./what-if.js";
import { localClock } from "./words.js";

function chooseRegion(names) {
  const asked = new URLSearchParams(location.search).get("region");
  const chosen = names.includes(asked) ? asked : names[0];
  byId("region").replaceChildren(...names.map((name) => new Option(name, name, false, name === chosen)));
  byId("region").onchange = (event) => (location.search = new URLSearchParams({ region: event.target.value }));
  return chosen;
}

/** What the map shows when it is not the present. */
function mode(live, playback, whatIf, clock) {
  if (playback.frame) {
    const waiting = live.advice.length ? ` · live advice waits (${live.advice.length})` : "";
    return `Playback of ${clock.second(playback.frame.time)}, not live${waiting}`;
  }
  return whatIf ? `What if ${whatIf.unit} ${whatIf.post ? `went to ${whatIf.post}` : "took a call"}` : "";
}

function run(layout, mayDecide) {
  const clock = localClock(layout.timezone);
  const history = new History(layout, clock);
  const queue = new AdviceQueue(layout.name, mayDecide);
  const whatIf = new WhatIf(layout, draw);
  const playback = new Playback(layout.name, clock, { now: () => live?.time ?? Date.now(), onChange: draw });
  const map = new FleetMap(layout, { onUnit: (unit) => whatIf.pick(unit), onPost: (post) => whatIf.pickPost(post) });
  let live = null;
  let lost = false;

  function draw() {
    if (!live) return;
    const view = playback.frame ?? live;
    const supposed = playback.open ? null : whatIf.answer;
    showFigures(view, layout, clock);
    showAlerts(view, clock);
    showFleet(view);
    queue.show(view, { past: view !== live, lost });
    map.show(view, supposed);
    document.body.toggleAttribute("data-past", view !== live);
    setText(byId("map-mode"), mode(live, playback, supposed, clock));
  }

  // A restart may have brought other posts and zones, which the map draws only once.
  async function checkLayout() {
    const current = await request(regionPath(layout.name, "layout")).catch(() => layout);
    if (JSON.stringify(current) !== JSON.stringify(layout)) location.reload();
  }

  follow(layout.name, {
    onView(view) {
      if (lost) checkLayout();
      [live, lost] = [view, false];
      whatIf.follow(view);
      draw();
    },
    onPulse(pulse) {
      showPulse(pulse, layout);
      if (live) history.follow(live);
    },
    onLost() {
      lost = true;
      showLost(live?.time && clock.second(live.time));
      draw();
    },
  });
}

async function start() {
  let session;
  let layout;
  try {
    session = await openSession();
    layout = await request(regionPath(chooseRegion(session.read), "layout"));
  } catch (error) {
    showLost(null, error.message);
    return setTimeout(start, RETRY_MS);
  }
  run(layout, session.decide.includes(layout.name));
}

startTheme();
start();
