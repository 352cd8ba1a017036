"""`moveup audit`"""

import json
import sys
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from fleet.errors import InputError
from moveup.cli.output import printable
from moveup.cli.read_options import day_option
from moveup.cli.service_options import DatabaseOption

if TYPE_CHECKING:
    from fleet.messages.views import RegionView
    from streams.admin.audit import Audit
    from streams.admin.explain import Explanation

app = typer.Typer()

StoredRegions = Annotated[
    list[str] | None,
    typer.Argument(metavar="[REGION]...", help="Names or folders. By default, every region in the database."),
]
_FROM = "Begin at the last snapshot before this local day."
_WAIT = "How long a running service may take to record what is not there yet."
_DIFFERENCES = {
    "changed": "advice {seq} is stored otherwise than entry {offset} gives it",
    "missing": "advice {seq}, which entry {offset} gives, is not stored",
    "unfounded": "advice {seq} is stored, but the journal does not lead to it",
    "state": "the snapshot at entry {offset} is not the state that the journal leads to",
}


@app.command()
def audit(
    regions: StoredRegions = None,
    database: DatabaseOption = None,
    advice: Annotated[str | None, typer.Option("--advice", metavar="ID", help="Explain this one advice.")] = None,
    start: Annotated[datetime | None, day_option("--from", _FROM)] = None,
    wait: Annotated[int, typer.Option(metavar="SECONDS", min=0, help=_WAIT)] = 10,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of text.")] = False,
) -> None:
    """Fold the stored journal again and compare it with the stored advice. Exits 1 if they differ."""
    from moveup.service.open_database import local_midnight, open_archive, regions_among
    from moveup.service.settings import Settings
    from streams.admin.audit import audit as audit_region
    from streams.admin.explain import explain

    with open_archive(Settings.load(database=database)) as archive:
        names = regions_among(archive, regions or ())
        if advice is not None:
            explained = explain(archive, advice)
            if as_json:
                print(json.dumps(explained.model_dump(mode="json")))
            else:
                _print(_explanation(explained))
            raise typer.Exit(0 if explained.reproduced or explained.older_engine else 1)
        if not names:
            raise InputError(f"The database {archive.database.name} holds no journal yet, so nothing was checked.")
        audits = []
        for name in names:
            print(printable(f"Folding {name}…"), file=sys.stderr)
            audits.append(audit_region(archive, name, start and local_midnight(archive, name, start), wait))
            if not as_json:
                _print(_findings(audits[-1]))
    if as_json:
        print(json.dumps({"regions": [asdict(one) for one in audits]}, default=datetime.isoformat))
    raise typer.Exit(1 if any(one.differences for one in audits) else 0)


def _findings(found: "Audit") -> Iterator[str]:
    verdict = f"{found.differences:,} DIFFER" if found.differences else "no difference"
    counts = f"{found.entries:,} entries, {found.advice:,} advice and {found.snapshots:,} snapshots"
    yield f"{found.region}: {counts}; {verdict}."
    if found.after_offset >= 0:
        yield f"  Checked from the snapshot at entry {found.after_offset}."
    if found.older_engine:
        yield (
            f"  An older engine folded {found.older_entries:,} entries, up to entry {found.last_older_offset}. "
            "Its advice was checked for gaps and for causes in the journal; only that release can check what it said."
        )
    if found.losses:
        minutes = ", ".join(dict.fromkeys(f"{time:%Y-%m-%dT%H:%MZ}" for time in found.losses))
        yield (
            f"  THE BROKER LOST MESSAGES, as noticed at {minutes}. {found.restored_events:,} events were put back from "
            "the database, and others may be missing. Advice that rested on lost entries is among the dead letters."
        )
    for difference in found.first_differences:
        yield f"  {_DIFFERENCES[difference.kind].format(**vars(difference))}"
        if difference.stored:
            yield f"    stored:   {difference.stored}"
        if difference.refolded:
            yield f"    refolded: {difference.refolded}"
    if unshown := found.differences - len(found.first_differences):
        yield f"  and {unshown:,} more"


def _explanation(explained: "Explanation") -> Iterator[str]:
    advice = explained.advice
    yield f"Advice {advice.id} ({advice.type}) in {advice.region}, at {advice.time.isoformat()}"
    yield f"  {advice.reason}"
    yield f"  {advice.model_dump_json(exclude={'id', 'type', 'region', 'time', 'reason'}, exclude_none=True)}"
    if explained.reproduced:
        yield "  Folding the journal again gives the same advice."
    elif explained.older_engine:
        yield "  An older engine gave it, so it is shown as stored. Only that release can derive it again."
    else:
        instead = explained.refolded.model_dump_json() if explained.refolded else "nothing"
        yield f"  IT DIFFERS: folding the journal again gives {instead}"
    if cause := explained.cause:
        yield ""
        yield f"Cause: entry {explained.offset}" + (
            f", taken in at {cause.arrived.isoformat()}" if cause.arrived else ""
        )
        yield f"  {cause.body.model_dump_json(exclude_unset=True)}"
    if explained.state:
        yield ""
        yield from _state(explained.state)
    yield ""
    yield "Afterwards:"
    for decision in explained.decisions:
        verdict = ("accepted" if decision.accepted else "declined") + (f" for {decision.unit}" if decision.unit else "")
        yield f"  {decision.time.isoformat()}  {verdict} (event {decision.id})"
    for later in explained.replaced_by:
        yield f"  {later.time.isoformat()}  replaced by {later.id} ({later.type}): {later.reason}"
    if not (explained.decisions or explained.replaced_by):
        yield "  No decision names it, and nothing replaced it."


def _state(view: "RegionView") -> Iterator[str]:
    plan = f", plan {view.plan}" if view.plan else ""
    yield f"Just before: level {view.level}, coverage {view.coverage:.0%}, policy {view.policy}{plan}"
    for unit in view.units:
        facts = {"post": unit.post, "call": unit.call_id, "held for": unit.held_for, "advised to": unit.advised_post}
        known = "".join(f", {name} {value}" for name, value in facts.items() if value)
        yield f"  unit {unit.unit}: {unit.status}{_at(unit.lat, unit.lon)}{known}"
    for call in view.calls:
        yield f"  call {call.call_id}: {call.priority}, {call.state}{_at(call.lat, call.lon)}"


def _at(lat: float | None, lon: float | None) -> str:
    return "" if lat is None or lon is None else f" at {lat:.5f} {lon:.5f}"


def _print(lines: Iterable[str]) -> None:
    print("\n".join(map(printable, lines)))
