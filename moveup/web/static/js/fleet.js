// Every unit by status: the map in words, and the key to its shapes.

import { byId, html, reconcile, setText } from "./dom.js";
import { STATUSES, byUnit, describeUnit } from "./words.js";

export function showFleet(view) {
  const units = [...view.units].sort(byUnit);
  const statuses = Object.keys(STATUSES).filter((status) => units.some((unit) => unit.status === status));
  const group = (status) =>
    html(
      "div",
      { "data-status": status },
      html("h3", {}, html("i", { class: "glyph" }), STATUSES[status], html("b")),
      html("ul"),
    );
  reconcile(byId("fleet"), statuses, String, group).forEach((row, place) => {
    const members = units.filter((unit) => unit.status === statuses[place]);
    setText(row.querySelector("h3 b"), `${members.length}`);
    reconcile(
      row.lastChild,
      members,
      (unit) => unit.unit,
      () => html("li"),
    ).forEach((chip, index) => {
      setText(chip, members[index].unit);
      chip.title = describeUnit(members[index]);
    });
  });
}
