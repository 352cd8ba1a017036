// The map: cover, posts, hospitals, calls, units and arrows.

import { standing } from "../advice.js";
import { byId, html, setText } from "../dom.js";
import { describeUnit, duration, secondsBetween } from "../words.js";
import { Arrows } from "./arrows.js";
import { Cover } from "./cover.js";
import { framedMap } from "./frame.js";
import { placeNames } from "./names.js";
import { Pins } from "./pins.js";

export class FleetMap {
  #units = [];
  #targets = [];

  constructor(layout, { onUnit, onPost }) {
    const { map } = Object.assign(this, framedMap(layout));
    this.posts = new Map(layout.posts.map((post) => [post.id, post]));
    this.cover = new Cover(map, layout.zones);
    this.arrows = new Arrows(map);
    this.targetPins = new Pins(map, "targets", postSign("post target"));
    this.callPins = ["waiting", "assigned"].map((state) => [state, new Pins(map, state, CALL)]);
    this.busyPins = new Pins(map, "busy", UNIT);
    this.foremostPins = new Pins(map, "foremost", { ...UNIT, onClick: (unit) => onUnit(unit.unit) });
    new Pins(map, "places", { ...postSign("post"), onClick: (post) => onPost(post.id) }).show(layout.posts);
    new Pins(map, "places", HOSPITAL).show(layout.hospitals);
    map.on("moveend", () => this.#showUnits());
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
      ...moves.map((move) => ({
        from: units.get(move.unit),
        to: this.posts.get(move.to_post),
        kind: whatIf ? "supposed" : "move",
      })),
      ...sent.map(({ unit, call_id }) => ({ from: units.get(unit), to: calls.get(call_id), kind: "response" })),
    ]);
    this.#targets = moves.map((move) => this.posts.get(move.to_post)).filter(Boolean);
    this.targetPins.show(this.#targets);
    this.keepInSight(view.calls.filter((call) => call.state === "waiting"));
    for (const [state, pins] of this.callPins) {
      pins.show(view.calls.filter((call) => call.state === state).map((call) => ({ ...call, now: view.time })));
    }
    const wanted = new Set([...moves, ...sent].map(({ unit }) => unit));
    this.#units = view.units
      .filter((unit) => unit.status !== "off_duty" && unit.lat !== null)
      .map((unit) => ({ ...unit, wanted: wanted.has(unit.unit), picked: unit.unit === whatIf?.unit }));
    this.#showUnits();
  }

  #showUnits() {
    const units = placeNames(this.#units, this.#targets, this.map);
    const isForemost = (unit) => unit.status === "available" || unit.wanted;
    this.foremostPins.show(units.filter(isForemost));
    this.busyPins.show(units.filter((unit) => !isForemost(unit)));
  }
}

function supposedMoves({ unit, post, moves }) {
  return post ? [{ unit, to_post: post }, ...moves] : moves;
}

const named = ({ id, name }) => (name && name !== id ? `${id}, ${name}` : id);

const HOSPITAL = {
  keyOf: (hospital) => hospital,
  create: (hospital) => html("i", { class: "hospital-sign", title: `Hospital ${named(hospital)}` }, "H"),
};

const postSign = (kind) => ({
  keyOf: (post) => post.id,
  create: (post) =>
    html(
      "div",
      { class: kind, title: `Post ${named(post)}` },
      html("i", { class: "post-sign" }),
      html("b", {}, post.id),
    ),
});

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
    sign.style.setProperty("--raised-rows", unit.raised);
    sign.toggleAttribute("data-brief", unit.brief);
    sign.toggleAttribute("data-picked", unit.picked);
  },
};
