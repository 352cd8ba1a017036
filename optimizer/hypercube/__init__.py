"""Larson's hypercube queueing model: how busy each unit is, and who answers each zone's calls."""

from optimizer.hypercube.model import Hypercube, hypercube

__all__ = ["Hypercube", "hypercube"]
