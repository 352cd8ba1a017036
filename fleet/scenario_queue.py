"""The work of the optimiser pool: which scenarios to prepare next, and how one is prepared."""

from collections.abc import Iterator
from dataclasses import replace

from fleet.coverage import coverage, zone_cover
from fleet.fold import Fold
from fleet.geography import Geography
from fleet.learning.beliefs import believe
from fleet.messages.journal import Configuration, Record, Scenario
from fleet.policies import make_policy
from fleet.policies.problem import Problem
from fleet.policies.scenarios import basis_of, best_kept, fitted, ready_for
from fleet.policies.situation import Situation, Trigger
from fleet.state.fleet import Fleet
from fleet.state.options import reliefs_for
from fleet.state.setup import Setup
from fleet.state.to_situation import situation_of, without
from fleet.values import NO_POST

ROUNDS = 3
DEEPER = 5.0
"""Each round searches this many times as long as the one before."""
EFFORT_A_SECOND, LEAST_EFFORT, MOST_EFFORT = 0.04, 0.05, 0.25
"""The first round is a sketch, whose effort grows with the time that each scenario has between two calls."""
LOST_SECONDS = 20.0


class ScenarioRequest(Record):
    id: str
    region: str
    configuration: Configuration
    post: str
    basis: str
    round: int
    effort: float
    situation: Situation
    start: list[tuple[str, str, str]]
    """The best moves known so far."""


class Optimiser:
    """One worker's side, for one setup."""

    def __init__(self, setup: Setup) -> None:
        self._geography = Geography(setup.region)
        self._policy = make_policy(setup.policy, self._geography, setup.plan)

    def prepare(self, request: ScenarioRequest) -> Scenario | None:
        """None if a later round found nothing better, which is not worth a place in the journal."""
        request.situation.exceptions.apply_to(self._geography)
        believe(self._geography, request.situation.beliefs)
        problem, ids = Problem(request.situation, self._geography), self._geography.post_ids
        start = fitted(problem, request.start)
        layout = self._policy.place(problem, start, request.effort)
        if request.round > 1 and (layout.posts == start or layout.score <= self._policy.place(problem, start, 0).score):
            return None
        pairs = zip(request.situation.free, layout.posts, strict=True)
        moves = [(unit.name, ids[unit.post], ids[post]) for unit, post in pairs if post != unit.post]
        return Scenario(post=request.post, basis=request.basis, round=request.round, moves=moves)


class PoolWork:
    """Hands out one region's requests. It only reads the fold, so losing it loses nothing."""

    def __init__(self, fold: Fold, in_flight: int = 4) -> None:
        self.fold, self._most = fold, in_flight
        self._flying: dict[str, tuple[float, ScenarioRequest]] = {}
        self._rounds: dict[str, int] = {}
        """The last round that is finished, by basis."""
        self._wanted: list[tuple[str, str, Situation]] = []
        self._revision = -1

    def due(self, clock_seconds: float) -> list[ScenarioRequest]:
        """The requests to send now: every scenario gets a round, worst first, before any gets a deeper one."""
        fleet = self.fold.fleet
        if not fleet.policy.searches or self.fold.follows_older_engine:
            return []
        self._flying = {
            request.id: (sent, request)
            for sent, request in self._flying.values()
            if clock_seconds < sent + LOST_SECONDS and self._done(request.post, request.basis) < request.round
        }
        if len(self._flying) >= self._most:
            return []
        if self._revision != self.fold.revision:
            self._revision = self.fold.revision
            self._wanted = [(post, basis_of(after), after) for post, after in _worst_first(fleet)]
            self._rounds = {basis: self._rounds.get(basis, 0) for _, basis, _ in self._wanted}

        busy = {request.basis for _, request in self._flying.values()}
        rounds = [(self._done(post, basis) + 1, post, basis, after) for post, basis, after in self._wanted]
        ready = sorted((job for job in rounds if job[0] <= ROUNDS and job[2] not in busy), key=lambda job: job[0])
        requests = [self._request(*job) for job in ready[: self._most - len(self._flying)]]
        self._flying |= {request.id: (clock_seconds, request) for request in requests}
        return requests

    def finished(self, request_id: str) -> None:
        if flown := self._flying.pop(request_id, None):
            request = flown[1]
            if request.basis in self._rounds:
                self._rounds[request.basis] = max(self._rounds[request.basis], request.round)

    @property
    def in_flight_count(self) -> int:
        return len(self._flying)

    @property
    def scenarios_ready(self) -> int:
        """Of those that were wanted when `due` last looked."""
        kept = self.fold.fleet.moves.scenarios
        return sum(1 for post, basis, _ in self._wanted if ready_for(kept, post, basis))

    def _done(self, post: str, basis: str) -> int:
        ready = ready_for(self.fold.fleet.moves.scenarios, post, basis)
        return max(self._rounds.get(basis, 0), ready.round if ready else 0)

    def _request(self, round: int, post: str, basis: str, after: Situation) -> ScenarioRequest:
        fleet = self.fold.fleet
        seconds_each = fleet.moves.seconds_between_calls / len(self._wanted)
        kept = best_kept(fleet.moves.scenarios, post, basis)
        return ScenarioRequest(
            id=f"{fleet.region.name}/{basis}/{round}",
            region=fleet.region.name,
            configuration=fleet.setup.configuration,
            post=post,
            basis=basis,
            round=round,
            effort=min(max(seconds_each * EFFORT_A_SECOND, LEAST_EFFORT), MOST_EFFORT) * DEEPER ** (round - 1),
            situation=after,
            start=kept.moves if kept else [],
        )


def _worst_first(fleet: Fleet) -> Iterator[tuple[str, Situation]]:
    """Each post that a unit may leave next, and the situation then. Departures that can be foreseen come first."""
    situation, geography = situation_of(fleet, Trigger.LEFT), fleet.geography
    if any(unit.post == NO_POST for unit in situation.free):
        return
    if situation.reserved:
        yield geography.post_ids[situation.reserved[-1]], replace(situation, reserved=())

    counts = zone_cover(geography, situation.period, [unit.post for unit in situation.free])
    reach, foreseen = geography.post_reach(situation.period), _foreseen(fleet)

    def covered_twice_without(post: int) -> float:
        return coverage(geography, situation.period, counts - reach[post], times=2)

    seen = set()
    for unit in sorted(situation.free, key=lambda unit: (unit.name not in foreseen, covered_twice_without(unit.post))):
        if unit.post not in seen:
            seen.add(unit.post)
            yield geography.post_ids[unit.post], without(fleet, situation, unit)


def _foreseen(fleet: Fleet) -> set[str]:
    """Units whose shift is ending or break offered, and those next in line for a call that takes none from others."""
    names = {unit.name for unit in fleet.free.values() if fleet.shift_is_ending(unit)} | set(fleet.crews.breaks)
    for call in fleet.index.open.values():
        if call.state != "answered" and not fleet.priority(call).diverts:
            names.update(option.unit for option in reliefs_for(fleet, call, fleet.held_units())[:1])
    return names
