"""`moveup evaluate`: whether the advice was right, from the history of a pilot."""

from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from moveup.cli.output import check_outputs, warn, write_report
from moveup.cli.play_options import Jobs, RegionFolder, Report, progress_of, show
from moveup.cli.read_options import day_option
from moveup.cli.service_options import DatabaseOption

app = typer.Typer()

_POLICY = "The policy that the twin follows. Unless given, the one that the service last ran."
_SEEDS = "Play the twin with this many seeds. 0 leaves the twin out."


@app.command()
def evaluate(
    folder: RegionFolder,
    database: DatabaseOption = None,
    start: Annotated[datetime | None, day_option("--from", "The first local day to judge.")] = None,
    until: Annotated[datetime | None, day_option("--until", "The first local day not to judge.")] = None,
    policy: Annotated[str | None, typer.Option(metavar="NAME", help=_POLICY)] = None,
    seeds: Annotated[int, typer.Option(metavar="K", min=0, max=100, help=_SEEDS)] = 3,
    jobs: Jobs = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every figure as JSON.")] = False,
    report: Report = None,
) -> None:
    """Compare a service's stored advice with what happened, and estimate what following it would have gained."""
    from fleet.state.setup import Setup
    from moveup.pilot import evaluation, text_tables
    from moveup.pilot.history_log import last_setup
    from moveup.pilot.report import report_html
    from moveup.regions import load_region
    from moveup.service.open_database import open_archive, regions_among
    from moveup.service.settings import Settings
    from storage.pilot_queries import Stretch

    region = load_region(folder)
    since, before = (day and day.replace(tzinfo=ZoneInfo(region.timezone)) for day in (start, until))
    with open_archive(Settings.load(database=database)) as archive, ExitStack() as bar:
        check_outputs([report], [archive.database.file])
        regions_among(archive, [region.name])
        policy = Setup.of(region, policy or (last_setup(archive, region.name).policy if seeds else None)).policy
        stretch = Stretch(archive.database, region.name, since, before)
        figures = evaluation.evaluate(stretch, region, policy, seeds, jobs, _progress(bar))

    warn(figures.warnings)
    if report:
        write_report(report_html(figures), report)
    if as_json:
        print(figures.model_dump_json(indent=2))
        return
    print(f"{figures.region}: {text_tables.scope(figures)}")
    show(*text_tables.tables(figures))
    print(f"\n{figures.finding}")


def _progress(bar: ExitStack) -> Callable[[str, int, int], None]:
    """Shows one bar at a time."""
    shown: dict[str, Callable[[int], None]] = {}

    def tell(task: str, done: int, calls: int) -> None:
        if task not in shown:
            bar.close()
            shown[task] = bar.enter_context(progress_of(task, calls))
        shown[task](done)

    return tell
