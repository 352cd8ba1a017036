"""Free units that give no cover at their posts: they cannot be back soon, or their position belies their post."""

from fleet.state.changes import AwayChanged
from fleet.state.fleet import Fleet
from fleet.state.outbox import NEVER, Outbox
from fleet.values import NO_POST


def review_away(fleet: Fleet, outbox: Outbox) -> float:
    crews, outlying = fleet.crews, fleet.index.outlying
    if not (outlying or crews.belied or crews.away):
        return NEVER
    away, look = {}, NEVER
    for name in sorted(outlying | (crews.belied.keys() & fleet.free.keys())):
        if (too_far := _minutes_too_far(fleet, name)) > 0:
            away[name], look = True, min(look, fleet.now + 60 * max(too_far, 1.0))
        elif name in crews.belied:
            away[name] = False
    if away == crews.away:
        return look
    crews.away = away
    outbox.tell(AwayChanged())
    return fleet.now


def _minutes_too_far(fleet: Fleet, name: str) -> float:
    geography, here, move = fleet.geography, fleet.position(fleet.free[name]), fleet.moves.assumed.get(name)
    post = geography.post_index[move.to_post] if move else fleet.post_of(name)
    if here is None or (post == NO_POST and not fleet.stays_put(name)):
        return 0.0  # it is about to be given a post to come back to
    goal = geography.post_positions[geography.nearest_post(here) if post == NO_POST else post]
    return geography.trip_minutes(here, goal, fleet.period, siren=False) - fleet.rules.max_trip_minutes
