"""Why one advice was given: the entry that caused it, the region at that moment, and what became of it."""

from pydantic import BaseModel

from fleet.errors import InputError
from fleet.messages.advice import ADVICE, Advice
from fleet.messages.events import DecisionEvent
from fleet.messages.journal import Configuration, Entry
from fleet.messages.views import RegionView
from storage.archive import Archive
from storage.rows import AdviceRow
from streams.admin.audit import is_stored_as
from streams.folding.refold import Refolding, fold_at


class Explanation(BaseModel):
    advice: Advice
    reproduced: bool
    """Folding the journal again gives this very advice."""
    older_engine: bool = False
    """An older engine gave it, so it is shown as stored and cannot be derived again."""
    refolded: Advice | None
    """What the fold gives under its `seq`. The next four are null unless that has the same cause."""
    offset: int | None = None
    cause: Entry | None = None
    configuration: Configuration | None = None
    state: RegionView | None = None
    """The region just before the cause."""
    decisions: list[DecisionEvent]
    replaced_by: list[Advice]


def explain(archive: Archive, advice_id: str) -> Explanation:
    row = next(iter(archive.advice_by_id(advice_id)), None)
    if row is None:
        raise InputError(
            f"The database {archive.database.name} holds no advice {advice_id!a}. Give the whole id, such as "
            "a17-3f9c01d2b7e4. It may also have been pruned, or not be recorded yet."
        )
    try:
        advice, *replacing = (ADVICE.validate_json(one.body) for one in (row, *archive.advice_replacing(row)))
    except ValueError as error:
        raise InputError(f"The stored advice {advice_id!a} is damaged. `moveup audit` shows what it was.") from error
    bodies = (Entry.decode(entry.entry).body for entry in archive.decisions_naming(row))
    decisions = {body.id: body for body in bodies if isinstance(body, DecisionEvent) and body.advice_id == row.id}
    stored = Explanation(
        advice=advice, reproduced=False, refolded=None, decisions=list(decisions.values()), replaced_by=replacing
    )
    return stored.model_copy(update=_refolded(archive, row))


def _refolded(archive: Archive, row: AdviceRow) -> dict[str, object]:
    start = archive.start_before(row.region, row.time)
    fold, before = fold_at(archive, row.region, start), None
    refolding = Refolding(archive, fold)
    for entry in archive.journal(row.region, start):
        if fold.fold and (entry.event_id == row.cause or entry.type == "configuration"):
            before = fold.fold.view()
        folded = refolding.apply(entry)
        if fold.fold and fold.fold.seq >= row.seq:
            advice = next((one for one in folded.advice if one.seq == row.seq), None)
            if advice is None or advice.cause != row.cause:
                return {"refolded": advice}
            return {
                "reproduced": not folded.older_engine and is_stored_as(advice, row),
                "older_engine": folded.older_engine,
                "refolded": None if folded.older_engine else advice,
                "offset": folded.offset,
                "cause": folded.entry,
                "configuration": fold.fold.setup.configuration,
                "state": before,
            }
    return {}
