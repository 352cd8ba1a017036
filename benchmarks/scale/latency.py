"""From a call on its topic to its dispatch advice, against a bare relay over the same three hops.

The generated city's feed is played fast enough to give the rate of calls asked for, with every other event of that
feed. The relay and the service take turns, a few seconds each, so that both meet the same noise and neither the other.
"""

import asyncio
import json
import time
from itertools import groupby

import numpy as np

from benchmarks.scale.feeds import CITY_CALLS_PER_HOUR, city, described, feed, first_call, seconds_of
from benchmarks.scale.rig import Rig, arguments, kafka_at

TURN_SECONDS = 5
SETTLE_SECONDS = 0.1
DISPATCHER_SECONDS = 0.25
"""The simulator dispatches at once. Sent so, a dispatch could overtake its call, which would then need no advice."""


class Line:
    """A dispatch system's end: it writes the input topics, and times the advice for each call."""

    def __init__(self, rig, producer):
        self._rig, self._producer = rig, producer
        self.sent, self.answered = {}, {}

    async def listen(self, advice):
        async for record in advice:
            if (found := json.loads(record.value))["type"] == "dispatch":
                self.answered.setdefault(found["cause"], time.perf_counter())

    async def play(self, events, speed):
        began, start = time.perf_counter(), seconds_of(events[0])

        def due(event):
            return began + (seconds_of(event) - start) / speed + DISPATCHER_SECONDS * (event["type"] == "dispatch")

        for event in sorted(events, key=due):
            await asyncio.sleep(due(event) - time.perf_counter())
            if event["type"] == "call":
                self.sent[event["id"]] = time.perf_counter()
            topic = self._rig.topics.for_event(event["type"])
            await self._producer.send(topic, json.dumps(event).encode(), event["region"].encode())
        await asyncio.sleep(SETTLE_SECONDS)

    async def warm_up(self, events, speed):
        """Until the last call is answered, by when the workers have started and loaded their compiled code."""
        await self.play(events, speed)
        while events[-1]["id"] not in self.answered:
            await asyncio.sleep(0.1)
        self.sent.clear()

    def milliseconds(self, calls):
        return np.array([1000 * (self.answered[call] - self.sent[call]) for call in calls])


def turns_of(events, speed):
    """The warm-up, which ends with an urgent call, and then the turns."""
    start = first_call(events)
    warm = next(
        index + 1
        for index, event in enumerate(events)
        if event.get("priority") == "urgent" and seconds_of(event) > seconds_of(events[start]) + 1800
    )
    turns = groupby(events[warm:], lambda event: seconds_of(event) // (TURN_SECONDS * speed))
    return events[:warm], [list(turn) for _, turn in turns]


async def measure(address, region, events, speed, roles):
    warm, turns = turns_of(events, speed)
    async with (
        Rig.open(address, [region]) as bare,
        Rig.open(address, [region]) as real,
        real.cluster.broker.producer() as producer,
        asyncio.TaskGroup() as tasks,
    ):
        relay, service = Line(bare, producer), Line(real, producer)
        listening = [
            tasks.create_task(line.listen(await rig.follow(rig.topics.advice)))
            for line, rig in ((relay, bare), (service, real))
        ]
        bare.bare("first_hop")
        bare.bare("second_hop")
        workers = {role: real.worker(role) for role in roles}
        await real.ready(*workers.values())
        await asyncio.gather(relay.warm_up(warm, 10 * speed), service.warm_up(warm, 10 * speed))
        used = {role: worker.cpu_seconds for role, worker in workers.items()}
        for turn in turns:
            await relay.play(turn, speed)
            await service.play(turn, speed)
        await asyncio.sleep(TURN_SECONDS)
        used = {role: worker.cpu_seconds - used[role] for role, worker in workers.items()}
        for task in listening:
            task.cancel()
    print(described([event for turn in turns for event in turn]))
    print("CPU seconds:", ", ".join(f"{role} {seconds:.1f}" for role, seconds in used.items()))
    report(relay, service)


def report(relay, service):
    calls = [call for call in service.sent if call in service.answered]
    print(f"{len(calls)} of {len(service.sent)} call events drew dispatch advice (a pending call draws none)")
    theirs, ours = relay.milliseconds(calls), service.milliseconds(calls)
    for name, share in ("median", 50), ("p90", 90), ("p99", 99), ("worst", 100):
        bare, real = np.percentile(theirs, share), np.percentile(ours, share)
        print(f"{name}: bare relay {bare:.1f} ms, service {real:.1f} ms, ratio {real / bare:.2f}")


def main():
    parser = arguments(__doc__)
    parser.add_argument("--calls-per-hour", type=float, default=3000, help="ten times a large city's 300")
    parser.add_argument("--seconds", type=float, default=35, help="of play, for each of the two")
    parser.add_argument("--fix-seconds", type=float, default=30, help="between two position fixes of a unit")
    parser.add_argument("--pool", action="store_true", help="run an optimiser too")
    parser.add_argument("--policy")
    options = parser.parse_args()
    region, speed = city(options.policy), options.calls_per_hour / CITY_CALLS_PER_HOUR
    events = feed(region, 0.6 + options.seconds * speed / 3600, options.fix_seconds)
    roles = ["intake", "fleet", *["optimizer"] * options.pool]
    with kafka_at(options.kafka) as address:
        asyncio.run(measure(address, region, events, speed, roles))


if __name__ == "__main__":
    main()
