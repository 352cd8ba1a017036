// The alerts that stand: one row for each kind, the gravest first, so that many small ones cannot bury a large one.

import { byId, html, reconcile } from "./dom.js";

const GRAVEST_LAST = ["low_cover", "call_waiting", "level_zero"];

export function showAlerts(view, clock) {
  const gravity = ({ kind }) => GRAVEST_LAST.indexOf(kind);
  const alerts = [...view.alerts].sort((a, b) => gravity(b) - gravity(a) || b.seq - a.seq);
  const kinds = [...new Set(alerts.map((alert) => alert.kind))];
  const row = ([newest, ...others]) => {
    const also =
      others.length > 0 && html("small", {}, `Also ${others.map((alert) => alert.subject ?? "the fleet").join(", ")}`);
    const words = html("span", { title: others.map((alert) => alert.reason).join("\n") }, newest.reason, also);
    return html("li", {}, html("i", { class: "glyph" }), words, html("time", {}, clock.minute(newest.time)));
  };
  const groups = kinds.map((kind) => alerts.filter((alert) => alert.kind === kind));
  reconcile(byId("alerts"), groups, (group) => group.map((alert) => alert.id).join(), row);
}
