"""The commands on plans that are already saved."""

import json
from typing import Annotated

import typer

from fleet.errors import InputError
from moveup.cli.plan.options import AsJson, RegionFolder
from moveup.cli.plan.running import print_table
from moveup.cli.service_client import given_token


def list_saved(region: RegionFolder, as_json: AsJson = False) -> None:
    """List a region's saved plans, with their settings, and show which are active."""
    import polars as pl

    from moveup.planning.store import Heading, PlanStore, read_plan

    store = PlanStore(region)
    plans = [(entry, read_plan(entry, Heading)) for entry in store.saved()]
    if as_json:
        print(json.dumps([{"id": at.id, "active": at.active, **plan.model_dump()} for at, plan in plans], indent=2))
    elif not plans:
        print(f"{region} has no saved plan. `moveup plan --help` shows how to make one.")
    else:
        rows = (
            {
                "plan": entry.id,
                "active": "yes" * entry.active,
                "gap": f"{gap:.2%}" if isinstance(gap := plan.result.get("gap"), int | float) else "",
                "settings": " ".join(
                    f"{name}={_short(value)}" for name, value in plan.settings.items() if value is not None
                ),
            }
            for entry, plan in plans
        )
        print_table(f"Plans of {store.region.name}", pl.DataFrame(rows))


def activate(
    region: RegionFolder,
    plan_id: Annotated[str, typer.Argument(metavar="PLAN", help="A table, periods or shifts plan, such as table-2.")],
    url: Annotated[
        str | None,
        typer.Option(help="Switch this running service too. Its token, if it needs one, is read from MOVEUP_TOKEN."),
    ] = None,
) -> None:
    """Put a saved plan in force, or go back to an earlier one, in the folder and in a running service."""
    from moveup.clients.blocking import blocking
    from moveup.clients.http import HttpClient
    from moveup.planning.plan_types import ShiftsPlan
    from moveup.planning.store import PlanStore

    store = PlanStore(region)
    plan = store.fitting(plan_id)
    if url is not None:
        if isinstance(plan, ShiftsPlan):
            raise InputError("a service reads its roster when it starts. Leave out --url, and then restart it.")
        # The service comes first, so that the folder never names a plan that it refused.
        with blocking(client := HttpClient(url, store.region.name, given_token())) as line:
            line.portal.call(client.activate, plan)
        print(f"The service has accepted {plan.id}.")
    print(store.activate(plan))
    if url is None and not isinstance(plan, ShiftsPlan):
        print("A service that is running keeps its plan until you give its --url.")


def _short(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(_short, value[:6])) + ",…" * (len(value) > 6)
    return f"{value:.3g}" if isinstance(value, float) and value < 100 else str(value)
