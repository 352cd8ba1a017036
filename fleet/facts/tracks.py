"""Where a unit is between its position reports: on the route to its destination, at the travel model's pace."""

from fleet.facts.reported import Facts
from fleet.facts.units import AT_HOSPITAL, AVAILABLE, DISPATCHED, ON_SCENE, RESPONDING, TRANSPORTING, Duty, Unit
from fleet.geography import Geography
from fleet.terms import terms_of
from fleet.travel.model import Route
from fleet.values import Point

FARTHEST_KM = 1000.0
"""No unit is this far outside its region. Such a position has a wrong sign, or its two numbers swapped."""


def can_be_at(position: Point, geography: Geography) -> bool:
    """Whether a unit of this region can be there at all. A tracker that has no fix reports 0,0."""
    if abs(position[0]) < 0.01 and abs(position[1]) < 0.01:
        return False
    return not geography.is_far(position) or geography.km_outside(position) <= FARTHEST_KM


def _standing(position: Point | None, since: float) -> Route | None:
    return Route.standing(position, since) if position else None


def track_of(unit: Unit, facts: Facts, geography: Geography, hospital: Point | None = None) -> Route | None:
    """Follow the unit from its last position through each duty since. None if nothing tells where it is.

    `hospital` is the one that it has named during its present call.
    """
    track, fixed_at, first = None, 0.0, 0
    if unit.position:
        stamp = unit.stamps["position"]
        track, fixed_at, first = _standing(unit.position, stamp[0]), stamp[0], unit.reports_until(stamp)

    for report in unit.reports[max(first - 1, 0) :]:
        duty, time = report.duty, max(report.stamp[0], fixed_at)
        here = track.at(time) if track else None
        stationary = duty.status in (ON_SCENE, AT_HOSPITAL)
        named = hospital if duty.job_since == unit.duty.job_since else None
        goal = None if stationary and duty.since <= fixed_at else _goal(duty, here, named, facts, geography)
        if goal is None:
            track = _standing(here, time)
        elif here is None or stationary or here == goal:
            track = _standing(goal, time)
        elif track and track.destination != goal:
            heading = unit.heading if time == fixed_at else track.heading_at(time)
            if heading is None and duty.since < fixed_at == time and duty.status != DISPATCHED:
                heading = geography.travel.likely_heading(here, goal)  # it was already on its way there
            track = _trip(duty, here, heading, goal, time, facts, geography)
    return track


def _goal(duty: Duty, here: Point | None, hospital: Point | None, facts: Facts, geography: Geography) -> Point | None:
    if duty.status == AVAILABLE:
        post = geography.post_index.get(duty.post or "")
        return None if post is None else geography.post_positions[post]
    if duty.status in (TRANSPORTING, AT_HOSPITAL):
        return hospital or (geography.nearest_hospital(here) if here else None)
    call = facts.calls.get(duty.call_id or "")
    scene = call.position if call else None
    if call and call.news and call.news.places and duty.status == ON_SCENE:
        scene = call.news.place_at(duty.since)  # a corrected address does not move a unit that is already there
    return scene if scene and not geography.is_far(scene) else None


def _trip(
    duty: Duty, here: Point, heading: float | None, goal: Point, time: float, facts: Facts, geography: Geography
) -> Route:
    if duty.status not in RESPONDING:
        return geography.route(here, goal, time, siren=False, heading=heading)
    terms = terms_of(facts.calls[duty.call_id or ""], geography.priorities)
    if duty.status == DISPATCHED:
        time = max(time, duty.since + 60 * terms.turnout_minutes)
    return geography.route(here, goal, time, siren=terms.siren, heading=heading)
