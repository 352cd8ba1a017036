"""The simulator's truth, which need not be what the engine believes."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import polars as pl

from fleet.geography import Geography
from fleet.region.model import Region
from fleet.travel.model import Route
from fleet.values import Point
from moveup.simulator.jobs import Job, draw_jobs
from moveup.simulator.practice import Practice
from moveup.simulator.staffing import Slot


@dataclass(frozen=True, eq=False)
class World:
    """How long things really take, where patients really go, and what the agency does without advice.

    `region` holds the true travel and service times. Made from the region that the engine runs with, the world equals
    the engine's belief, which is a best case.
    """

    region: Region
    practice: Practice = field(default_factory=Practice)
    slots: tuple[Slot, ...] = ()
    """The hours of each unit. They stand in for the fleet of the region that is played."""
    post_pace: float = 1.0
    """A drive to a post takes this many times its median."""

    @cached_property
    def geography(self) -> Geography:
        return Geography(self.region)

    def __getstate__(self) -> dict[str, Any]:
        """A geography holds caches that cannot be pickled, so another process makes its own."""
        return {name: value for name, value in vars(self).items() if name != "geography"}

    def but(self, **changes: Any) -> Self:
        """The same world with these fields changed."""
        return replace(self, **changes)

    def jobs(self, calls: pl.DataFrame, seed: int) -> Iterator[Job]:
        return draw_jobs(calls, self.region, seed)

    def route(self, origin: Point, destination: Point, now: float, departs: float, *, siren: bool) -> Route:
        """The median drive of a unit that is sent now."""
        period = self.geography.calendar.span_at(now).period
        return self.geography.travel.route(origin, destination, departs, period, siren=siren)

    def median_response(self, job: Job, origin: Point, now: float) -> Route:
        """The median drive to the scene, after this call's turnout."""
        return self.route(origin, job.position, now, now + 60 * job.turnout_minutes, siren=job.terms.siren)

    def response_pace(self, job: Job, median_minutes: float) -> float:
        """How many times its median the drive to this scene takes."""
        return job.response_pace

    def hospital(self, job: Job) -> int | None:
        """The place in the region's list of the hospital that takes the patient. None if it lists none."""
        return self.geography.nearest_hospital_row(job.position)
