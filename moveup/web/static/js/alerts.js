// The alerts that stand. New ones take one row for each kind, the gravest first, so that many small ones cannot bury a
// large one or push the advice out of sight. Acknowledged ones move to a list of their own until they end.

import { byId, setText } from "./dom.js";
import { showRows } from "./rows.js";
import { age, byWhom, dotted } from "./words.js";

const GRAVEST_LAST = ["low_cover", "call_in_doubt", "call_position", "call_overdue", "call_unreached", "call_waiting", "level_zero"];
const SHOWN_KINDS = 3;
const NAMED_OTHERS = 4;

const gravity = ({ kind }) => GRAVEST_LAST.indexOf(kind);
const began = (alert) => alert.since ?? alert.time;

/** Whether a patient is waiting, or the next one would be. */
export const isGrave = (alert) => gravity(alert) > 0;
export const unacknowledged = (view) => view.alerts.filter((alert) => !alert.acknowledged_at);

export class Alerts {
  #showsAll = false;

  constructor(desk, clock, onChange) {
    Object.assign(this, { desk, clock });
    byId("alerts-more").onclick = () => {
      this.#showsAll = !this.#showsAll;
      onChange();
    };
  }

  show(view, { frozen }) {
    const inOrder = (alerts) =>
      alerts.sort((a, b) => gravity(b) - gravity(a) || Date.parse(began(a)) - Date.parse(began(b)));
    const kinds = [...Map.groupBy(inOrder(unacknowledged(view)), (alert) => alert.kind).values()];
    const shown = this.#showsAll ? kinds : kinds.slice(0, SHOWN_KINDS);
    showRows(
      byId("alerts"),
      shown.map((alerts) => this.#newRow(alerts, view, frozen)),
    );
    const hidden = kinds.slice(SHOWN_KINDS).flat().length;
    byId("alerts-more").hidden = !hidden;
    setText(byId("alerts-more"), this.#showsAll ? "Show fewer" : `Show ${hidden} more`);

    const known = inOrder(view.alerts.filter((alert) => alert.acknowledged_at));
    byId("acknowledged-panel").hidden = !known.length;
    showRows(
      byId("acknowledged"),
      known.map((alert) => ({
        key: alert.id,
        words: alert.reason,
        detail: dotted(
          `For ${age(began(alert), view)}`,
          `acknowledged ${byWhom(alert.acknowledged_by)}at ${this.clock.moment(alert.acknowledged_at, view.time)}`,
        ),
      })),
    );
  }

  #newRow(alerts, view, frozen) {
    const [oldest, ...others] = alerts;
    const named = others
      .slice(0, NAMED_OTHERS)
      .map((alert) => `${alert.subject ?? "the fleet"} (${age(began(alert), view)})`);
    const more = others.length > NAMED_OTHERS ? ` and ${others.length - NAMED_OTHERS} more` : "";
    const words = others.length ? `Acknowledge ${alerts.length}` : "Acknowledge";
    const button = { words, label: `${words}: ${oldest.reason}`, click: () => this.#acknowledge(alerts) };
    return {
      key: alerts.map((alert) => alert.id),
      mark: isGrave(oldest) ? "grave" : "",
      words: oldest.reason,
      detail: dotted(`For ${age(began(oldest), view)}`, others.length > 0 && `also ${named.join(", ")}${more}`),
      button: this.desk.decides && !frozen ? button : null,
    };
  }

  #acknowledge(alerts) {
    const act = () =>
      Promise.all(alerts.map(({ id }) => this.desk.send("decisions", { advice_id: id, accepted: true })));
    this.desk.confirm({ title: "Acknowledge", text: alerts[0].reason, verb: "Acknowledge", act, atOnce: true });
  }
}
