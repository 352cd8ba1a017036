"""When and where the busy units will be free again."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc

from fleet.geography import Geography, as_points
from fleet.policies.expected.sites import Sites
from fleet.situation import Situation
from fleet.units import AT_HOSPITAL, ON_BREAK, ON_SCENE, TRANSPORTING
from optimizer.compiled import Floats, Ints

LONGEST_STAGE = 3.0
"""In means. A stage that has lasted longer is taken to have just reached this, as the far tail tells nothing."""
LEAST_REMAINING = 0.3
"""In means: what is still to come of a long time on scene."""


class Returns(NamedTuple):
    """Two rows for each busy unit: all of them where their stage ends, and then all of them at a hospital after it."""

    sites: Ints
    chances: Floats
    """Rows × times: of having become free there by then."""


def forecast_returns(situation: Situation, geography: Geography, sites: Sites, after_minutes: Floats) -> Returns:
    service, busy = geography.region.service, situation.busy
    places = as_points([unit.destination for unit in busy])
    hospitals = sites.nearest_hospital(places)
    # Minutes into the stay on scene or at the hospital: negative while the unit is still on its way there.
    into = np.array(
        [
            (situation.time - unit.since) / 60
            if unit.status in (ON_SCENE, AT_HOSPITAL, ON_BREAK)
            else min(situation.time - unit.arrives, 0.0) / 60
            for unit in busy
        ]
    ).reshape(-1, 1)
    carrying = np.array([unit.status in (TRANSPORTING, AT_HOSPITAL) for unit in busy], dtype=bool)[:, None]
    resting = np.array([unit.status == ON_BREAK for unit in busy], dtype=bool)[:, None]
    transported = service.transport_share if len(geography.hospitals) else 0.0

    scene = _over_by(after_minutes, into, service.scene_minutes, service.scene_shape)
    drive = np.diag(geography.minutes(places, sites.positions[hospitals], situation.period, siren=False))[:, None]
    on_scene = np.maximum(service.scene_minutes - into, LEAST_REMAINING * service.scene_minutes)
    handover = _over_by(
        after_minutes, np.where(carrying, into, -on_scene - drive), service.hospital_minutes, service.hospital_shape
    )
    rested = into + after_minutes >= geography.region.rules.break_minutes

    here = np.where(resting, rested, np.where(carrying, handover, (1 - transported) * scene))
    later = np.where(resting | carrying, 0.0, transported * handover)
    return Returns(np.concatenate([sites.nearest(places), hospitals]), np.concatenate([here, later]))


def _over_by(after_minutes: Floats, into: Floats, mean_minutes: float, shape: float) -> Floats:
    """The chance that a gamma-distributed stay ends within each time from now, given that it has not ended yet."""
    into = np.minimum(into, LONGEST_STAGE * mean_minutes)
    rate = shape / mean_minutes
    lasting = gammaincc(shape, rate * np.maximum(into + after_minutes, 0))
    over: Floats = 1 - lasting / np.maximum(gammaincc(shape, rate * np.maximum(into, 0)), 1e-300)
    return over
