"""The experiment of Gendreau, Laporte and Semet (2001): six mornings under `ddsm`, here on the generated city."""

import numpy as np
import polars as pl

from moveup.clients.in_process import InProcess
from moveup.regions.generated import generated_city, generated_mornings
from moveup.replay.confidence import Blocks
from moveup.simulator import Simulator

EXPECTED_CALLS = (120, 120, 130, 130, 140, 140)


class Watched(InProcess):
    """Notes, for each call, the units that its dispatch moved and the level that it met."""

    def __init__(self, region):
        super().__init__(region, "ddsm")
        self.moved, self.levels = {}, {}

    def send(self, events):
        kind, call_id = events[0]["type"], events[0].get("call_id")
        if kind == "call":
            self.levels.setdefault(call_id, self.fold.level)
        reply = super().send(events)
        if kind == "dispatch":
            moves = [move for advice in reply.advice if advice.type == "moves" for move in advice.moves]
            self.moved.setdefault(call_id, sum(move.from_post is not None for move in moves))
        return reply


def figures(detour):
    city = generated_city()
    rules = city.rules.model_copy(update={"break_minutes": 0, "max_units_moved": city.units})  # the paper has neither
    city = city.model_copy(update={"rules": rules, "travel": city.travel.model_copy(update={"detour": detour})})
    calls, engine = generated_mornings(city, EXPECTED_CALLS), Watched(city)
    minutes = Simulator(city, calls, engine).run().response_minutes
    urgent, routine = ((calls["priority"] == priority).to_numpy() for priority in ("urgent", "routine"))
    moved = np.array([engine.moved[call_id] for call_id in calls["call_id"]])
    blocks = Blocks(calls.select(pl.col("time").dt.ordinal_day()).to_series().to_numpy())

    def mean(values, among=None, scale=1, digits=1):
        found = blocks.mean(values[None], among).interval()
        return f"{scale * found.value:.{digits}f} ± {scale * (found.high - found.value):.{digits}f}"

    return {
        "calls": len(calls),
        "free units at a call": f"{np.mean(list(engine.levels.values())):.1f}",
        "urgent and routine calls within 15 minutes, %": mean(minutes <= 15, urgent | routine, 100),
        "urgent calls within 7 minutes, %": mean(minutes <= 7, urgent, 100),
        "mean response to urgent calls, minutes": mean(minutes, urgent, digits=2),
        "mean response to routine calls, minutes": mean(minutes, routine),
        "calls followed by moves, %": mean(moved > 0, None, 100),
        "units in a redeployment": mean(moved, moved > 0, digits=2),
        "redeployments of at most five units, %": f"{100 * (moved[moved > 0] <= 5).mean():.1f}",
    }


def main():
    paper = ("about 780", "about 39", "100", "98", "3.5", "9", "38", "2.08", "99.5")
    straight, roads = figures(detour=1.0), figures(detour=1.35)
    print("| | paper | straight lines | roads 1.35 times as long |\n| --- | --- | --- | --- |")
    for name, published in zip(straight, paper, strict=True):
        print(f"| {name} | {published} | {straight[name]} | {roads[name]} |")


if __name__ == "__main__":
    main()
