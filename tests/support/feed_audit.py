"""An engine behind a messy feed, whose every step is checked against the truth."""

from collections import Counter

from fleet.facts.units import AT_HOSPITAL, AVAILABLE, ON_CALL
from moveup.clients.in_process import InProcess
from moveup.simulator import Simulator


class AuditedEngine(InProcess):
    def __init__(self, region, policy):
        super().__init__(region, policy)
        self.truth = None
        self.lost = []
        """The urgent calls that the engine held as closed, with no warning, while no unit had really reached them."""
        self.alerts, self.needless = Counter(), Counter()
        self._watched = {}

    def send(self, events):
        reply = super().send(events)
        for event in events:
            if event["type"] == "call" and "lat" in event and event["call_id"] in self.truth.calls:
                self._watched[event["call_id"]] = self.truth.calls[event["call_id"]]
        for alert in (advice for advice in reply.advice if advice.type == "alert" and advice.active):
            self.alerts[alert.kind.value] += 1
            self.needless[alert.kind.value] += not self._needs_action(alert)
            if alert.kind == "call_unreached":
                self._watched.pop(alert.subject, None)
        for call_id, call in list(self._watched.items()):
            if call.reached or self.truth.calls.get(call_id) is not call:
                del self._watched[call_id]
            elif call.fields["priority"] == "urgent" and self.fold.fleet.facts.calls[call_id].state == "closed":
                self.lost.append(self._watched.pop(call_id))
        return reply

    def _needs_action(self, alert):
        """Whether what the alert says is so in truth. One that merely reflects the mess is needless."""
        call, unit = self.truth.calls.get(alert.subject), self.truth.units.get(alert.subject, {})
        if alert.kind in ("call_waiting", "call_unreached"):
            return alert.subject.startswith("double-") or (call is not None and not call.units)
        if alert.kind == "level_zero":
            return all(row["status"] != AVAILABLE for row in self.truth.units.values())
        if alert.kind == "low_cover":
            really_free = {name for name, row in self.truth.units.items() if row["status"] == AVAILABLE}
            return really_free <= self.fold.fleet.free.keys() and not self.fold.fleet.memory.away
        if alert.kind == "hospital_wait":
            return unit.get("status") == AT_HOSPITAL
        if alert.kind == "long_job":
            return unit.get("status") in ON_CALL
        if alert.kind == "unit_status":
            return unit.get("status") != self.fold.fleet.facts.units[alert.subject].duty.status.replace(
                "dispatched", "en_route"
            )
        return alert.kind in ("clock_skew", "feed_lacks") and self.alerts[alert.kind.value] == 1


def play_messy(region, calls, mess, policy, seed):
    """The record of the run, and the engine with its audit."""
    engine = AuditedEngine(mess.region(region), policy)
    feed = mess(engine, seed)
    engine.truth = feed.truth
    return Simulator(region, calls, feed, seed).run(), engine
