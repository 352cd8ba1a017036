"""Taking an agency's travel times into a region."""

from pathlib import Path

import numpy as np

from fleet.errors import InputError
from fleet.region.model import positions_of
from fleet.travel.formula import minutes_between
from moveup.regions.folder.load_save import load_region, save_matrix
from moveup.regions.folder.matrix_file import read_matrix

_LARGEST_RATIO = 8


def import_matrix(folder: Path, file: Path, seconds: bool) -> float:
    """Saves the matrix, and returns its median ratio to the formula, which also exposes a wrong unit."""
    region = load_region(folder, plans=False, matrix=False)
    if region.road_graph and region.roads.use:
        raise InputError(f"{folder} drives on roads, so a matrix would not be used. Set roads.use = false first.")
    minutes = read_matrix(file, [zone.id for zone in region.zones], [post.id for post in region.posts], seconds)
    formula = minutes_between(positions_of(region.zones), positions_of(region.posts), region.travel.curve())
    ratio = float(np.median((minutes + 0.01) / (formula + 0.01)))
    if not 1 / _LARGEST_RATIO < ratio < _LARGEST_RATIO:
        remedy = "If they are seconds, give --seconds." if ratio > 1 and not seconds else "Check their unit."
        raise InputError(f"{file}: these times are {ratio:.2g} times what the distances suggest. {remedy}")
    save_matrix(folder, region.model_copy(update={"matrix": tuple(map(tuple, minutes.round(2).tolist()))}))
    return ratio
