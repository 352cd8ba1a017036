"""`plan hindsight`: the best that a fleet could have done, had it known its calls in advance."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import polars as pl

from fleet.travel.earth import as_points
from moveup.pages.maps import RegionMap
from moveup.pages.svg import BLUE, GREY, ORANGE, PALE_BLUE, Drawing
from moveup.planning.inputs import Territory
from moveup.planning.pages.charts import Spell, spell_chart
from moveup.planning.pages.maps import draw_posts
from moveup.planning.plan_types import CallOutcome, HindsightPlan
from moveup.planning.result import Effort, Planned, gap_words, some
from moveup.simulator.jobs import Job, draw_jobs
from optimizer.compiled import Floats
from optimizer.hindsight import Hindsight, hindsight

_MEANINGS = {
    "served": "a unit arrives within the radius",
    "unserved": "no unit could be spared",
    "out_of_reach": "no post is within the radius",
}
_TICKS = 12


def plan_hindsight(
    territory: Territory,
    effort: Effort,
    calls: pl.DataFrame,
    source: str,
    *,
    units: int | None,
    radius: float | None,
    penalty: float,
    seed: int,
) -> Planned:
    """`calls` has the columns of a call log. Service times are drawn as a replay with the same seed draws them."""
    fleet, fleet_source = territory.fleet([units] if units else None)
    units, radius = int(fleet.max()), radius or territory.geography.radius_minutes
    jobs = [job for job in draw_jobs(calls, territory.region, seed) for _ in range(job.units)]
    out, service, back = zip(*(_minutes(territory, job) for job in jobs), strict=True)
    with territory.errors_by_id(call=[job.call_id for job in jobs]):
        found = hindsight(
            out,
            [(job.received - jobs[0].received) / 60 for job in jobs],
            service,
            units=units,
            radius=radius,
            return_minutes=back,
            capacity=territory.capacity,
            penalty=penalty,
            **effort._asdict(),
        )

    outcomes = _outcomes(territory, jobs, found)
    ids = {kind: [call.call_id for call in outcomes if call.outcome == kind] for kind in _MEANINGS}
    counts = {kind: len(ids[kind]) for kind in _MEANINGS}
    missed = [kind for kind in ("unserved", "out_of_reach") if ids[kind]]
    span = f"{outcomes[0].time:%Y-%m-%d %H:%M} to {outcomes[-1].time:%Y-%m-%d %H:%M}"
    return Planned(
        HindsightPlan(
            inputs={**territory.inputs, "calls": source, "span": span},
            settings={
                **{"units": units, "radius": radius, "penalty": penalty, "seed": seed},
                "time_limit": effort.time_limit,
            },
            result={
                **{name: getattr(found, name) for name in ("cost", "driving_minutes", "bound", "gap", "stopped")},
                **counts,
            },
            calls=tuple(outcomes),
        ),
        f"{units} units in hindsight, {span}",
        [
            f"Calls: {source}. Units: {fleet_source}. Radius: a drive of {radius:g} minutes.",
            f"Cost {found.cost:,.1f}: {found.driving_minutes:,.1f} minutes of driving, and {penalty:g} for each call "
            f"not served. Bound {found.bound:,.1f}: {gap_words(found.gap)}.",
            *(f"{kind.replace('_', ' ').capitalize()}: {some(ids[kind])}." for kind in missed),
        ],
        pl.DataFrame(
            {"outcome": kind, "calls": counts[kind], "share": f"{counts[kind] / len(jobs):.1%}", "meaning": meaning}
            for kind, meaning in _MEANINGS.items()
        ),
        pl.DataFrame(
            ({**call.model_dump(), "time": call.time.isoformat()} for call in outcomes), infer_schema_length=None
        ),
        [_timeline(outcomes), _map(territory, jobs, outcomes, found)],
        found.stopped,
    )


def _minutes(territory: Territory, job: Job) -> tuple[Floats, float, Floats]:
    """Out from each post, of service, and back to each post."""
    geography = territory.geography
    period = geography.calendar.span_at(job.received).period
    service, ends_at = territory.region.travel.turnout_minutes + job.scene_minutes, job.position
    if job.transported:
        ends_at = geography.nearest_hospital(job.position) or job.position
        service += geography.trip_minutes(job.position, ends_at, period, siren=False) + job.hospital_minutes
    out = geography.travel.minutes(territory.post_points, as_points([job.position]), period)[:, 0]
    back = geography.travel.minutes(as_points([ends_at]), territory.post_points, period, siren=False)[0]
    return out, service, back


def _outcomes(territory: Territory, jobs: Sequence[Job], found: Hindsight) -> list[CallOutcome]:
    before_drive = territory.geography.priorities.gravest.minutes_before_drive
    zone, out_of_reach = territory.geography.calendar.zone, set(found.out_of_reach)
    outcomes = [
        CallOutcome(
            call_id=job.call_id,
            time=datetime.fromtimestamp(job.received, zone),
            outcome="out_of_reach" if call in out_of_reach else "unserved",
        )
        for call, job in enumerate(jobs)
    ]
    for trip in found.trips:
        served = {
            "outcome": "served",
            "unit": trip.unit + 1,
            "from_post": territory.posts[trip.from_post].id,
            "to_post": territory.posts[trip.to_post].id,
            "response_minutes": round(before_drive + trip.on_scene - trip.leaves, 2),
            "busy_minutes": round(trip.back - trip.leaves, 2),
        }
        outcomes[trip.call] = outcomes[trip.call].model_copy(update=served)
    return outcomes


def _timeline(outcomes: Sequence[CallOutcome]) -> Drawing:
    first = outcomes[0].time.replace(minute=0, second=0, microsecond=0)
    colours, spells = {"served": BLUE, "unserved": ORANGE, "out_of_reach": GREY}, []
    for call in sorted(outcomes, key=lambda call: call.unit or 0):
        start = (call.time.timestamp() - first.timestamp()) / 60
        lane = f"unit {call.unit}" if call.unit else "not served"
        tip = f"{call.call_id} at {call.time:%H:%M}" + f": {call.from_post} → {call.to_post}" * bool(call.unit)
        spells.append(Spell(lane, start, start + (call.busy_minutes or 0), colours[call.outcome], tip))
    length = max(60.0, *(spell.end for spell in spells))
    ticks = {
        float(minute): f"{datetime.fromtimestamp(first.timestamp() + 60 * minute, first.tzinfo):%a %H:%M}"
        for minute in range(0, int(length * 0.96), 60 * int(np.ceil(length / 60 / _TICKS)))
    }
    legend = {kind.replace("_", " "): colour for kind, colour in colours.items()}
    return spell_chart("Each unit's calls, from leaving a post to reaching one", spells, length, ticks, legend)


def _map(territory: Territory, jobs: Sequence[Job], outcomes: Sequence[CallOutcome], found: Hindsight) -> Drawing:
    picture = RegionMap(territory.region, "The calls, and the posts at which units start")
    for kind, colour in (("served", PALE_BLUE), ("out_of_reach", GREY), ("unserved", ORANGE)):
        points = as_points([job.position for job, call in zip(jobs, outcomes, strict=True) if call.outcome == kind])
        picture.dots(points, np.full(len(points), 3.5), colour, kind.replace("_", " "))
    draw_posts(picture, territory, [post for post in found.start_posts if post >= 0])
    return picture
