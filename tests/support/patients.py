"""A small service whose calls are revised at every stage of their life. It knows who needs a unit without the engine.

It sends a unit only when it likes, so that patients wait and the engine has to keep speaking of them.
"""

import random
from collections import Counter
from dataclasses import dataclass, field

from tests.support.scene import Cad, at_km, line_region

NEXT_STAGE = {"en_route": "on_scene", "on_scene": "transporting", "transporting": "at_hospital"}


@dataclass
class Patient:
    km: float
    priority: str
    needs_since: object
    """When it last came to need a unit. None while it has one, or needs none."""
    units: int = 1
    crews: set = field(default_factory=set)
    is_ended: bool = False
    is_carried: bool = False
    was_seen: bool = False


class Service:
    def __init__(self, seed, policy):
        self.random, self.cad = random.Random(seed), Cad(line_region(posts=6), policy)
        self.patients, self.jobs, self.done = {}, {}, Counter()
        """`jobs` holds each busy unit's call and stage. Its call is None if the number has gone to another."""
        self.silent = {}
        self.free = set("ABCDE")
        self.cad.log_on(**{name: f"P{post}" for post, name in enumerate(sorted(self.free))})

    def step(self):
        self.cad.wait(self.random.choice([0.1, 0.5, 1, 4]))
        act = self.random.choices([self._call, self._send, self._go_on, self._revise, self._mishap], [2, 4, 9, 4, 1])[0]
        self.done[act()] += 1

    def _pick(self, some):
        return self.random.choice(sorted(some)) if some else None

    def _elsewhere(self, km):
        return (km + self.random.uniform(3, 17)) % 20

    def _call(self):
        call_id, km = f"c{len(self.patients)}", self.random.uniform(0, 20)
        self.patients[call_id] = Patient(km, self.random.choice(["urgent", "routine"]), self.cad.now)
        self.cad.call(call_id, km, self.patients[call_id].priority)

    def _send(self):
        call_id, unit = (
            self._pick([key for key, one in self.patients.items() if one.needs_since]),
            self._pick(self.free),
        )
        if call_id and unit:
            patient = self.patients[call_id]
            if patient.is_ended:
                self.cad.send("call", call_id=call_id, outcome=None), self.cad.wait(0.1)
            patient.needs_since, patient.is_ended = None, False
            self.free.remove(unit), patient.crews.add(unit)
            self.jobs[unit] = call_id, "en_route"
            self.cad.dispatch(unit, call_id)
            self.cad.wait(3)  # a status that comes sooner would be taken for an echo of the job before

    def _go_on(self):
        if not (unit := self._pick(self.jobs.keys() - self.silent.keys())):
            return
        call_id, stage = self.jobs[unit]
        patient = self.patients.get(call_id) or Patient(0, "urgent", None)
        if stage == "astray" or stage == "at_hospital" or (stage == "on_scene" and self.random.random() < 0.5):
            self._leave(unit, "available")
            if not (patient.crews or patient.needs_since) and call_id and self.random.random() < 0.5:
                patient.is_ended = True
                self.cad.send("call", call_id=call_id, outcome="done")
        else:
            self.jobs[unit], patient.was_seen = (call_id, NEXT_STAGE[stage]), True
            patient.is_carried |= stage == "on_scene"
            self.cad.status(unit, NEXT_STAGE[stage])

    def _leave(self, unit, status):
        call_id, _ = self.jobs.pop(unit)
        if call_id:
            self.patients[call_id].crews.discard(unit)
        self.cad.status(unit, status)
        if status != "available":
            self.cad.wait(0.1), self.cad.status(unit, "available")
        self.free.add(unit)

    def _mishap(self):
        alone = [unit for unit, (call_id, _) in self.jobs.items() if call_id and self.patients[call_id].crews == {unit}]
        if not (unit := self._pick(set(alone) - self.silent.keys())):
            return None
        (call_id, stage), now = self.jobs[unit], self.cad.now
        patient = self.patients[call_id]
        if stage == "en_route" and len(self.silent) < 1:
            self.silent[unit] = call_id, now
            return "falls silent"
        if stage != "at_hospital" and patient.units == 1:
            patient.needs_since, patient.is_carried = now, False
            self._leave(unit, "out_of_service")
            return f"drops out {stage}"
        return None

    def _revise(self):
        quiet = [
            key for key, one in self.patients.items() if not one.needs_since and not one.crews & self.silent.keys()
        ]
        if not (call_id := self._pick(quiet[-6:])):
            return None
        patient, now = self.patients[call_id], self.cad.now
        stages = {self.jobs[unit][1] for unit in patient.crews}
        life = "ended" if patient.is_ended else min(stages, default="cleared")
        kind = self.random.choice(["reopen", "upgrade", "address", "units", "reuse", "resend"])
        if kind == "reopen" and patient.is_ended:
            fields, patient.is_ended, patient.is_carried = {"outcome": None}, False, False
        elif kind == "upgrade" and patient.priority == "routine" and not (stages or patient.is_carried):
            fields, patient.priority = {"priority": "urgent"}, "urgent"
        elif kind == "address" and stages <= {"on_scene"} and not patient.is_carried:
            patient.km = self._elsewhere(patient.km)
            fields = at_km(patient.km)
            self.jobs |= dict.fromkeys(patient.crews, (None, "astray"))
            patient.crews = set()
        elif kind == "units" and patient.units == 1 and patient.was_seen and "en_route" not in stages:
            fields, patient.units = {"units": 3}, 3
        elif kind == "reuse" and "en_route" not in stages:
            self.jobs |= {unit: (None, self.jobs[unit][1]) for unit in patient.crews}
            patient = self.patients[call_id] = Patient(self._elsewhere(patient.km), "urgent", now)
            fields = {"priority": "urgent", "units": 1, "received_at": now, **at_km(patient.km)}
        else:
            self.cad.send("call", call_id=call_id, priority=patient.priority)
            return None
        patient.needs_since = now
        self.cad.send("call", call_id=call_id, **fields)
        return f"{kind} {life}"
