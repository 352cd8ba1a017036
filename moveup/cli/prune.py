"""`moveup prune`"""

from datetime import UTC, datetime, timedelta
from typing import Annotated

import typer

from fleet.errors import InputError
from moveup.cli.audit import StoredRegions
from moveup.cli.output import printable, warn
from moveup.cli.read_options import day_option
from moveup.cli.service_options import DatabaseOption

app = typer.Typer()

_BEFORE = "The first local day to keep."


@app.command()
def prune(
    regions: StoredRegions = None,
    database: DatabaseOption = None,
    keep_days: Annotated[int | None, typer.Option(metavar="N", min=0, max=36_500, help="Keep this many days.")] = None,
    before: Annotated[datetime | None, day_option("--before", _BEFORE)] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Count the rows, and delete none.")] = False,
) -> None:
    """Delete old journal entries, advice, snapshots, calls and dead letters for good. The service may be running."""
    from moveup.service.open_database import local_midnight, open_archive, regions_among
    from moveup.service.settings import Settings
    from storage.retention import empty_write_ahead_log
    from streams.admin.prune import prune_region, prune_strays

    now = datetime.now(UTC)
    if (keep_days is None) == (before is None):
        raise InputError("Say what to keep, with either --keep-days N or --before DATE.")
    if before and before.date() > now.date():
        raise InputError(
            f"--before {before:%Y-%m-%d} is in the future. To keep as little as can be, use --keep-days 0."
        )
    cut = before.replace(tzinfo=UTC) if before else now - timedelta(days=keep_days or 0)

    with open_archive(Settings.load(database=database)) as archive:
        for name in regions_among(archive, regions or ()):
            local_cut = local_midnight(archive, name, before) if before else cut
            _report(name, prune_region(archive, name, local_cut, dry_run=dry_run), dry_run)
        if not regions:
            _report("dead letters of no region", prune_strays(archive, cut, dry_run=dry_run), dry_run)
        if not (dry_run or empty_write_ahead_log(archive.database)):
            warn(["a reader kept deleted rows in SQLite's write-ahead log. Run this again."])


def _report(name: str, counts: dict[str, int], dry_run: bool) -> None:
    rows = ", ".join(f"{count:,} from {table}" for table, count in counts.items() if count) or "nothing"
    print(printable(f"{name}: {'would delete' if dry_run else 'deleted'} {rows}."))
