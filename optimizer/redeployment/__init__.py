"""The redeployment model of Gendreau, Laporte and Semet (2001)."""

from optimizer.redeployment.cover import Cover
from optimizer.redeployment.heuristic import search
from optimizer.redeployment.model import redeploy
from optimizer.redeployment.result import Redeployment

__all__ = ["Cover", "Redeployment", "redeploy", "search"]
