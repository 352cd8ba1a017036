// Figures and times as a dispatcher says them.

export const STATUSES = {
  available: "Free",
  dispatched: "Dispatched",
  en_route: "En route",
  on_scene: "On scene",
  transporting: "Transporting",
  at_hospital: "At hospital",
  on_break: "On break",
  out_of_service: "Out of service",
  off_duty: "Off duty",
};

export const percent = (share) => `${Math.round(share * 100)}%`;
export const minutes = (count) => `${count < 10 ? count.toFixed(1) : Math.round(count)}\u00a0min`;
export const secondsBetween = (from, to) => (new Date(to) - new Date(from)) / 1000;
export const byUnit = (a, b) => naturally.compare(a.unit, b.unit);
const naturally = new Intl.Collator("en", { numeric: true });

export function duration(seconds) {
  if (seconds < 60) return `${Math.max(0, Math.floor(seconds))}\u00a0s`;
  const whole = Math.floor(seconds / 60);
  if (whole < 60) return `${whole}\u00a0min`;
  return whole < 48 * 60
    ? `${Math.floor(whole / 60)}\u00a0h ${whole % 60}\u00a0min`
    : `${Math.floor(whole / 1440)}\u00a0days`;
}

export function describeUnit({ unit, status, post, call_id, capabilities }) {
  const parts = [STATUSES[status] ?? status, post && `post ${post}`, call_id && `call ${call_id}`, ...capabilities];
  return `${unit}: ${parts.filter(Boolean).join(", ")}`;
}

/** Times by the region's clock, wherever the browser is. */
export function localClock(timeZone) {
  const writer = (locale, options) => {
    const format = new Intl.DateTimeFormat(locale, { timeZone, hourCycle: "h23", ...options });
    return (time) => format.format(new Date(time));
  };
  const sortable = writer("sv", { dateStyle: "short", timeStyle: "short" });
  return {
    date: writer("en-GB", { weekday: "short", day: "numeric", month: "short", year: "numeric" }),
    minute: writer("en-GB", { timeStyle: "short" }),
    second: writer("en-GB", { timeStyle: "medium" }),
    field: (time) => sortable(time).replace(" ", "T"),
  };
}
