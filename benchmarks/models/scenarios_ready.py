"""The share of calls that find a scenario ready, at the peak rate of Gendreau et al. (2001), on the generated city.

The engine, its scheduler of pool work and the simulator are the real ones, and the engine says whether it used a
prepared scenario. A pool works all the time between calls, which over 20,000 calls is days of computing. So:

- A request takes the CPU time that was measured for one of its round, on the simulated clock. The samples are real
  requests at their full effort, taken all through the run.
- Only a scenario that is about to be used is computed. That and the engine's own searches run at a low effort, which
  changes where units wait and not when they leave or return.
- The pool is followed only from the last event before the ten seconds that precede each call, and starts idle there.
"""

import argparse
import heapq
import itertools
import random
from collections import Counter, defaultdict
from datetime import datetime

import numpy as np
import polars as pl

from benchmarks.timing import timed
from benchmarks.worlds.peak import at_peak, generated_peak
from fleet.feeds.parse import parse_event
from fleet.messages.journal import Entry
from fleet.policies.scenarios import KEPT_FOR_A_POST
from fleet.scenario_queue import Optimiser, PoolWork
from moveup.clients.in_process import InProcess
from moveup.clients.protocol import Reply
from moveup.regions.generated import generated_city
from moveup.simulator import Simulator

LOW_EFFORT = 0.01
SAMPLES = 100
"""Requests measured for the first round, over a whole run. Deeper rounds cost more, and get fewer."""
NEAR_SECONDS = 10.0
TRIP_SECONDS = 0.01
"""Added to each request, for its way to the pool and back."""


class Hurried:
    """A policy that searches with a share of the effort that it is asked for."""

    def __init__(self, policy):
        self._policy, self.triggers, self.searches = policy, policy.triggers, policy.searches

    def place(self, problem, start=None, effort=1.0):
        return self._policy.place(problem, start, effort * LOW_EFFORT)


class Stopwatch:
    """The CPU time of a request, drawn from real requests of its round."""

    def __init__(self, optimiser):
        self.optimiser = optimiser
        self.seconds = defaultdict(list)
        self.progress = 0.0
        """The share of the run that is over, so that samples come from all of it."""
        self._random = random.Random(0)

    def duration(self, request):
        samples = self.seconds[request.round]
        if not samples:
            self.optimiser.prepare(hurried(request))  # the first may load compiled code
        if len(samples) <= self.progress * SAMPLES / request.round**2:
            samples.append(timed(self.optimiser.prepare, request)[1])
        return self._random.choice(samples)


def hurried(request):
    return request.model_copy(update={"effort": LOW_EFFORT, "round": 1})


class Pool:
    """The engine's scheduler and some optimisers, on the simulated clock."""

    def __init__(self, fold, stopwatch, optimisers, clock):
        self.finished = defaultdict(dict)
        """Requests by post and basis."""
        self._work, self._stopwatch, self._clock = PoolWork(fold), stopwatch, clock
        self._free_at, self._flying, self._order = [clock] * optimisers, [], itertools.count()

    def work_until(self, now, *, first_round_only):
        while now > self._clock:
            for request in self._work.due(self._clock):
                done = max(heapq.heappop(self._free_at), self._clock) + self._stopwatch.duration(request)
                heapq.heappush(self._free_at, done)
                heapq.heappush(self._flying, (done + TRIP_SECONDS, next(self._order), request))
            awaited = [request for *_, request in self._flying if request.round == 1 or not first_round_only]
            if not awaited or self._flying[0][0] > now:
                self._clock = now
            else:
                self._clock, _, request = heapq.heappop(self._flying)
                self._work.finished(request.id)
                self.finished[request.post][request.basis] = request


class Charged:
    """A transport to an engine whose pool takes simulated time."""

    def __init__(self, city, policy, calls, optimisers):
        self.found = {}
        """How the first dispatch of each call found its redeployment."""
        self._city, self._fold, self._optimisers = city, InProcess(city, policy).fold, optimisers
        self._fold.fleet.policy = Hurried(self._fold.fleet.policy)
        self.stopwatch = Stopwatch(Optimiser(self._fold.setup))
        self._calls = calls["time"].dt.epoch("us").to_numpy() / 1e6
        self._pool, self._followed, self._last_event = None, False, 0.0

    def send(self, events):
        self._catch_up(datetime.fromisoformat(events[0]["time"]).timestamp(), events[0]["type"])
        advice, receipts = [], []
        for sent in events:
            if sent["type"] == "dispatch" and self._pool:
                self._deliver(sent["unit"])
            step = self._fold.take(parse_event(sent, {self._city.name: self._city}))
            if sent["type"] == "dispatch" and step.scenario:
                self.found.setdefault(sent["call_id"], step.scenario)
            advice += step.advice
            receipts.append(step.receipt(sent["id"]))
        return Reply(advice, receipts)

    def _catch_up(self, now, kind):
        """Let the pool do its work since the last event, if a call is near enough for that to matter."""
        if now == self._last_event:
            return
        past, near = np.searchsorted(self._calls, [now, now + NEAR_SECONDS], side="right")
        self.stopwatch.progress = past / len(self._calls)
        if near > past or kind == "call":
            starts = not self._followed
            if starts:
                self._pool = Pool(self._fold, self.stopwatch, self._optimisers, self._last_event)
            self._followed = near > past
            self._pool.work_until(now, first_round_only=starts and not self._followed)
        else:
            self._pool, self._followed = None, False
        self._last_event = now

    def _deliver(self, unit):
        """Journal the scenarios that the pool has finished for the unit's post."""
        post = self._fold.fleet.facts.units[unit].duty.post
        for request in list(self._pool.finished.pop(post, {}).values())[-KEPT_FOR_A_POST:]:
            self._fold.apply(Entry(region=self._city.name, body=self.stopwatch.optimiser.prepare(hurried(request))))


def report(engine, calls):
    for number, samples in sorted(engine.stopwatch.seconds.items()):
        print(f"  round {number}: {1000 * np.mean(samples):.1f} ms a scenario, of {len(samples)} measured")
    for title, some in ("for one unit", calls.filter(pl.col("units") == 1)), ("in all", calls):
        found = Counter(engine.found.get(call_id, "no post left") for call_id in some["call_id"])
        shares = ", ".join(f"{how} {count / len(some):.2%} ({count})" for how, count in found.most_common())
        print(f"  {len(some):,} calls {title}: {shares}")
    left = Counter(engine.found.values())
    print(f"  prepared for every unit that left a post: {(left['ready'] + left['combined']) / left.total():.2%}")
    print(f"  and used with no further search: {left['ready'] / left.total():.2%}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--calls", type=int, default=2000)
    parser.add_argument("--policy", default="ddsm")
    parser.add_argument("--optimisers", type=int, default=2)
    options = parser.parse_args()

    city = at_peak(generated_city())
    calls = generated_peak(city, options.calls)
    engine = Charged(city, options.policy, calls, options.optimisers)

    def so_far(played):
        if played and played % 2048 == 0:
            print("so far:")
            report(engine, calls[:played])

    record, seconds = timed(Simulator(city, calls, engine).run, so_far)
    free = city.units * (1 - record.utilisation)
    print(f"{options.policy}, {options.optimisers} optimisers, {free:.0f} units free, in {seconds:.0f} CPU seconds:")
    report(engine, calls)


if __name__ == "__main__":
    main()
