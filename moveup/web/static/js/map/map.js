// The map: cover, posts, hospitals, calls, units and arrows.

import { standing } from "../advice.js";
import { byId, html, setText } from "../dom.js";
import { describeUnit, duration, secondsBetween } from "../words.js";
import { Arrows } from "./arrows.js";
import { Cover } from "./cover.js";
import * as L from "./leaflet.js";
import { Pins } from "./pins.js";

const PANES = { cover: 350, places: 410, arrows: 420, busy: 430, free: 440, calls: 450 };
const CROWD = 60;

export class FleetMap {
  constructor(layout, { onUnit, onPost }) {
    const map = framedMap(layout);
    this.posts = new Map(layout.posts.map((post) => [post.id, post]));
    this.cover = new Cover(map, layout.zones);
    this.arrows = new Arrows(map);
    this.postPins = new Pins(map, "places", { ...POST, onClick: (post) => onPost(post.id) });
    this.callPins = new Pins(map, "calls", CALL);
    this.busyPins = new Pins(map, "busy", UNIT);
    this.freePins = new Pins(map, "free", { ...UNIT, onClick: (unit) => onUnit(unit.unit) });
    new Pins(map, "places", HOSPITAL).show(layout.hospitals);
  }

  /** Shows the view, or with `whatIf` the cover and the moves that would follow. */
  show(view, whatIf) {
    const advised = (type) => standing(view).filter((advice) => advice.type === type);
    const moves = whatIf ? supposedMoves(whatIf) : advised("moves").flatMap((advice) => advice.moves);
    const sent = advised("dispatch").flatMap(({ call_id, units }) => units.map(({ unit }) => ({ unit, call_id })));
    const units = new Map(view.units.map((unit) => [unit.unit, unit]));
    const calls = new Map(view.calls.map((call) => [call.call_id, call]));

    this.cover.show((whatIf ?? view).zone_cover);
    this.arrows.show([
      ...moves.map((move) => ({ from: units.get(move.unit), to: this.posts.get(move.to_post), kind: whatIf ? "supposed" : "move" })),
      ...sent.map(({ unit, call_id }) => ({ from: units.get(unit), to: calls.get(call_id), kind: "response" })),
    ]);
    const targets = new Set(moves.map((move) => move.to_post));
    this.postPins.show([...this.posts.values()].map((post) => ({ ...post, wanted: targets.has(post.id) })));
    this.callPins.show(view.calls.filter((call) => call.state !== "answered").map((call) => ({ ...call, now: view.time })));
    this.#showUnits(view.units, new Set([...moves, ...sent].map(({ unit }) => unit)), whatIf?.unit);
  }

  #showUnits(units, wanted, picked) {
    const sharing = new Map();
    const onDuty = units.filter((unit) => unit.status !== "off_duty" && unit.lat !== null).map((unit) => {
      const spot = `${unit.lat.toFixed(3)} ${unit.lon.toFixed(3)}`;
      sharing.set(spot, (sharing.get(spot) ?? -1) + 1);
      return { ...unit, stacked: sharing.get(spot), wanted: wanted.has(unit.unit), picked: unit.unit === picked };
    });
    byId("map").toggleAttribute("data-crowded", onDuty.length > CROWD);
    this.freePins.show(onDuty.filter((unit) => unit.status === "available"));
    this.busyPins.show(onDuty.filter((unit) => unit.status !== "available"));
  }
}

function supposedMoves({ unit, post, moves }) {
  return post ? [{ unit, to_post: post }, ...moves] : moves;
}

/** A map that keeps the whole region in view until the user moves it. */
function framedMap({ zones, posts, tiles }) {
  const map = L.map("map", { zoomSnap: 0.1, maxZoom: 18, attributionControl: false });
  for (const [name, height] of Object.entries(PANES)) map.createPane(name).style.zIndex = height;
  L.control.scale().addTo(map);
  if (tiles) {
    L.tileLayer(tiles.url).addTo(map);
    L.control.attribution({ prefix: false }).addTo(map).addAttribution(html("span", {}, tiles.credit).innerHTML);
  }

  const bounds = L.latLngBounds([...zones, ...posts].map(({ lat, lon }) => [lat, lon]));
  let whole = null;
  const fit = () => {
    map.fitBounds(bounds, { padding: [22, 22], maxZoom: 15, animate: false });
    whole = { zoom: map.getZoom(), centre: map.getCenter() };
  };
  const moved = () => map.getZoom() !== whole.zoom || map.project(map.getCenter()).distanceTo(map.project(whole.centre)) > 4;
  fit();
  byId("map-fit").onclick = fit;
  map.on("moveend", () => byId("map").toggleAttribute("data-close", map.getZoom() > map.getBoundsZoom(bounds) + 0.7));
  new ResizeObserver(() => {
    map.invalidateSize();
    if (!moved()) fit();
  }).observe(byId("map"));
  return map;
}

const named = ({ id, name }) => (name && name !== id ? `${id}, ${name}` : id);

const HOSPITAL = {
  keyOf: (hospital) => hospital,
  create: (hospital) => html("i", { class: "hospital-sign", title: `Hospital ${named(hospital)}` }, "H"),
};

const POST = {
  keyOf: (post) => post.id,
  create: (post) =>
    html("div", { class: "post", title: `Post ${named(post)}` }, html("i", { class: "post-sign" }), html("b", {}, post.id)),
  update: (sign, post) => sign.toggleAttribute("data-wanted", post.wanted),
};

const CALL = {
  keyOf: (call) => call.call_id,
  create: () => html("div", { class: "call" }, html("i", { class: "call-sign" }, "!"), html("b")),
  update(sign, call) {
    Object.assign(sign.dataset, { state: call.state, priority: call.priority });
    sign.title = `Call ${call.call_id}: ${call.priority}, ${call.state}`;
    setText(sign.lastChild, `${call.priority} · ${duration(secondsBetween(call.received_at, call.now))}`);
  },
};

const UNIT = {
  keyOf: (unit) => unit.unit,
  create: (unit) => html("div", { class: "unit" }, html("i", { class: "glyph" }), html("b", {}, unit.unit)),
  update(sign, unit) {
    if (sign.dataset.status !== unit.status) sign.dataset.status = unit.status;
    sign.title = describeUnit(unit);
    sign.style.setProperty("--stacked", Math.min(unit.stacked, 5));
    sign.toggleAttribute("data-wanted", unit.wanted);
    sign.toggleAttribute("data-picked", unit.picked);
  },
};
