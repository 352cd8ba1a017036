// The alerts that stand, newest first.

import { byId, html, reconcile } from "./dom.js";

export function showAlerts(view, clock) {
  const alerts = [...view.alerts].sort((a, b) => b.seq - a.seq);
  const row = ({ reason, time }) =>
    html("li", {}, html("i", { class: "glyph" }), html("span", {}, reason), html("time", {}, clock.minute(time)));
  reconcile(byId("alerts"), alerts, (alert) => alert.id, row);
}
