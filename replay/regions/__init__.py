"""A region on disk, and building one from a call log."""

from replay.regions.folder import load_region, save_matrix, save_region, save_roster
from replay.regions.plan_file import load_plan
from replay.regions.saved_plans import SavedPlan, activate_plan, deactivate_plan, list_plans, save_plan

__all__ = [
    "SavedPlan",
    "activate_plan",
    "deactivate_plan",
    "list_plans",
    "load_plan",
    "load_region",
    "save_matrix",
    "save_plan",
    "save_region",
    "save_roster",
]
