"""Readers of the public location instances: OR-Library's p-median files and PySAL spopt's San Francisco."""

from pathlib import Path

import numpy as np
import polars as pl
from scipy.sparse.csgraph import shortest_path

PMED_OPTIMA = {"pmed1": 5819, "pmed2": 4093, "pmed3": 4250, "pmed4": 3034, "pmed5": 1355}


def pmed(path: Path) -> tuple[np.ndarray, int]:
    """The shortest paths between all nodes, and the number of medians."""
    (nodes, _, medians), *edges = np.loadtxt(path, dtype=int)
    length = np.zeros((nodes, nodes))
    for one, other, value in edges:  # a repeated edge takes its last length
        length[one - 1, other - 1] = length[other - 1, one - 1] = value
    return shortest_path(length), int(medians)


def san_francisco(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Road metres, 205 census tracts × 16 sites, and the people in each tract."""
    trips = pl.read_csv(path, schema_overrides={"DestinationName": pl.String})
    tracts = trips.pivot("name", index=["DestinationName", "demand"], values="distance")
    return tracts.drop("DestinationName", "demand").to_numpy(), tracts["demand"].to_numpy()
