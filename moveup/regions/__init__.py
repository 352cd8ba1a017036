"""A region on disk, and building one from a call log."""

from moveup.regions.folder.load_save import load_region, save_region, save_roster
from moveup.regions.folder.plan_file import load_plan
from moveup.regions.folder.saved_plans import SavedPlan, activate_plan, list_plans, save_plan

__all__ = [
    "SavedPlan",
    "activate_plan",
    "list_plans",
    "load_plan",
    "load_region",
    "save_plan",
    "save_region",
    "save_roster",
]
