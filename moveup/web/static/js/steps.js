// One line for what one unit should do.

import { html } from "./dom.js";
import { minutes } from "./words.js";

export function step(unit, action, detail, controls) {
  const words = html("span", {}, html("b", {}, unit), ` ${action} `, html("small", {}, detail));
  return html("li", { class: "step" }, words, controls);
}

export function moveStep(move, controls) {
  const from = move.from_post ? `from ${move.from_post} · ` : "";
  return step(move.unit, `to ${move.to_post}`, `${from}${minutes(move.minutes)}`, controls);
}
