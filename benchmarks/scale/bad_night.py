"""The cost of each event on a big service's bad night, against the same night at a tenth of the size.

python -m benchmarks.scale.bad_night [--no-roads]

Edmonton's demand and roads, with generated posts, units and calls. No call is dispatched until 300 wait, and all the
while units send fixes, calls are revised, and advice runs out. Then dispatchers begin to catch up.
"""

import argparse
import gc
import random
from collections import defaultdict
from datetime import timedelta

import numpy as np

from benchmarks.timing import timed
from benchmarks.worlds import edmonton
from fleet.engine import Engine
from fleet.region.model import Post

UNITS, POSTS, CALLS = 450, 320, 300


def region_of(city, share):
    zones = random.Random(0).sample(city.zones, round(share * POSTS))
    posts = tuple(Post(id=f"P{number}", lat=zone.lat, lon=zone.lon, capacity=3) for number, zone in enumerate(zones))
    return city.model_copy(update={"posts": posts, "units": round(share * UNITS), "homes": {}, "plans": ()})


class Night:
    def __init__(self, region):
        self.region, self.engine, self.seconds = region, Engine(region), defaultdict(list)
        self._random, self._now, self._sent = random.Random(1), edmonton.AFTER_THE_LOG + timedelta(hours=2), 0
        self._at = {f"U{number}": region.posts[number % len(region.posts)] for number in range(region.units)}
        self._advised = {}

    def send(self, kind, type, seconds=0.2, **fields):
        self._now, self._sent = self._now + timedelta(seconds=seconds), self._sent + 1
        event = {"id": f"e{self._sent}", "type": type, "region": self.region.name, "time": self._now, **fields}
        advice, took = timed(self.engine.handle, event)
        self.seconds[kind].append(took)
        self._advised |= {one.call_id: one.units[0].unit for one in advice if one.type == "dispatch"}

    def place(self):
        zone = self._random.choice(self.region.zones)
        return {"lat": zone.lat, "lon": zone.lon}

    def log_on(self):
        for unit, post in self._at.items():
            self.send("log-on", "status", unit=unit, status="available", post=post.id, lat=post.lat, lon=post.lon)

    def fix(self):
        unit, post = self._random.choice(list(self._at.items()))
        off = self._random.gauss(0, self._random.choice([1e-4, 1e-4, 2e-3]))  # one in three is of a unit that drives
        self.send("fix", "status", unit=unit, lat=post.lat + off, lon=post.lon)

    def play(self, calls):
        for number in range(calls):
            priority = self._random.choice(["urgent"] * 3 + ["routine"])
            self.send("call", "call", 120 / calls, call_id=f"c{number}", priority=priority, **self.place())
            self.fix()
        for number in range(600):
            self.fix()
            if number % 20 == 0:
                self.send("revision", "call", call_id=f"c{self._random.randrange(calls)}", **self.place())
            if number % 200 == 0:
                self.send("tick after two silent minutes", "tick", 125)
        for call_id in self._random.sample(sorted(self._advised), calls // 6):
            unit = self._advised[call_id]
            self.send("dispatch", "dispatch", call_id=call_id, unit=unit)
            self.send("on scene", "status", unit=unit, status="on_scene")
            self.send("unit comes free", "status", unit=unit, status="available")


def night_of(city, share):
    """After a small night in the same region, so that nothing is compiled or tabled for the first time."""
    night = Night(region_of(city, share))
    night.log_on()
    night.send("first", "call", call_id="first", priority="routine", **night.place())
    night.send("first", "dispatch", call_id="first", unit="U0")
    night.send("first", "status", unit="U0", status="available")
    night.seconds.clear()
    gc.collect()
    gc.freeze()  # as the service does once it has started
    night.play(round(share * CALLS))
    return night


def closures(night):
    """The milliseconds of each road event up to the region's limit, and of the widest."""
    for number in range(night.region.limits.road_exceptions - 1):
        night.send("road", "road", road_id=f"r{number}", radius_m=300, factor=2, **night.place())
    night.send("widest", "road", road_id="all", radius_m=100_000, factor=None, **night.place())
    return 1000 * np.array(night.seconds["road"]), 1000 * night.seconds["widest"][0]


def revisions(night):
    for _ in range(900):
        night.send("much revised", "call", call_id="much revised", **night.place())
    return 1000 * np.array(night.seconds["much revised"])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--no-roads", action="store_true")
    city = edmonton.region(roads=not parser.parse_args().no_roads)
    night_of(city, 0.1)
    small, big = night_of(city, 0.1), night_of(city, 1)
    print("| ms of CPU | median, small | median, big | slowest, small | slowest, big |\n" + "| --- " * 5 + "|")
    for kind in big.seconds:
        cells = (1000 * figure(night.seconds[kind]) for figure in (np.median, max) for night in (small, big))
        print(f"| {kind} | {' | '.join(f'{cell:.1f}' for cell in cells)} |")
    few, many = (1000 * np.concatenate(list(night.seconds.values())) for night in (small, big))
    print(f"the slowest is {many.max() / few.max():.1f} times as slow; p99 {np.percentile(many, 99):.0f} ms")
    each = revisions(small)
    print(f"revisions near the 868th take {np.median(each[850:]) / np.median(each[75:125]):.1f} times the 100th")
    each, widest = closures(small)
    print(f"road events: 1st {each[0]:.0f} ms, 78th {each[77]:.0f}, last {each[-1]:.0f}; 100 km closed {widest:.0f}")


if __name__ == "__main__":
    main()
