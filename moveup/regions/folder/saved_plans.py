"""The plans in a region's folder, and which are active."""

from pathlib import Path
from typing import NamedTuple, TypeVar

from fleet.region.plans import AnyPlan, BasePlan
from moveup.regions.folder.load_save import load_region
from moveup.regions.folder.plan_file import load_plan, plan_paths, write_plan
from moveup.regions.folder.settings_file import SettingsFile

Saved = TypeVar("Saved", bound=BasePlan)


class SavedPlan(NamedTuple):
    id: str
    kind: str
    version: int
    active: bool
    path: Path


def list_plans(folder: Path) -> list[SavedPlan]:
    active = SettingsFile.read(folder).active_plans().values()
    return [
        SavedPlan(plan_id, kind, int(version), plan_id in active, path)
        for plan_id, path in plan_paths(folder).items()
        for kind, version in [plan_id.split("-")]
    ]


def save_plan(folder: Path, plan: Saved) -> Saved:
    """Saves a plan as the next version of its kind, and returns it with that version. It is not yet active."""
    version = max((saved.version for saved in list_plans(folder) if saved.kind == plan.kind), default=0) + 1
    plan = plan.model_copy(update={"version": version})
    write_plan(folder, plan)
    return plan


def activate_plan(folder: Path, plan_id: str) -> AnyPlan:
    """Makes a saved plan the active one of its kind, if it fits the region as it now is."""
    region, plan = load_region(folder, plans=False), load_plan(folder, plan_id)
    region.check_plan(plan)
    SettingsFile.read(folder).set_active(plan.kind, plan.id)
    return plan
