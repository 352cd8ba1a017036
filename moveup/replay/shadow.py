"""Shadow replay: the log is fed as it happened, no advice is followed, and the advice is set beside what was done."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl
from pydantic import BaseModel

from fleet.errors import InputError
from fleet.geography import Geography
from fleet.messages.advice import Advice, AlertAdvice, AnyAdvice, DispatchAdvice, MovesAdvice
from fleet.region.model import Region
from moveup.call_logs import CallLog
from moveup.clients.in_process import InProcess
from moveup.replay.figures import FIGURES_FORMAT
from moveup.replay.log_events import LOG_ON_MINUTES, OFF_DUTY_HOURS, Timed, logged_events
from moveup.replay.text_tables import Table
from moveup.simulator.cad import Cad
from moveup.simulator.prepare import leakage, playable
from moveup.simulator.trials import Progress

ASSUMPTIONS = (
    "No advice is followed, so this shows what moveup would have said, not what would have come of it.",
    "A free unit is where the log says that it next left from. If the log does not say, it stays where it was last "
    "seen: at its scene, or at the hospital nearest to that. Real units drive on, so agreement is then understated.",
    f"A unit is on duty from {LOG_ON_MINUTES:g} minutes before a call, at the post nearest to it, until a gap of "
    f"{OFF_DUTY_HOURS:g} hours between its calls.",
)


class ShadowRun(BaseModel):
    policy: str
    advised_calls: int
    same_unit: int
    """Calls whose first advice named the unit that was sent first."""
    among_alternatives: int
    """Calls where that unit was only an alternative."""
    median_advised_minutes: float | None
    median_recorded_minutes: float | None
    """From dispatch to the scene. Both medians are of the calls that have both figures."""
    first_posts: int
    moves: int
    alerts: dict[str, int]
    advice: list[Advice]


class Shadow(BaseModel):
    format: int = FIGURES_FORMAT
    region: str
    calls: int
    warnings: list[str]
    assumptions: list[str]
    runs: list[ShadowRun]

    def table(self) -> Table:
        def minutes(figure: float | None) -> str:
            return "none" if figure is None else f"{figure:.1f}"

        kinds = sorted({kind for run in self.runs for kind in run.alerts})
        columns = [
            {
                "Calls with advice": f"{run.advised_calls:,}",
                "  for the unit that was sent": f"{run.same_unit:,}",
                "  with that unit as an alternative": f"{run.among_alternatives:,}",
                "Median minutes to the scene, advised unit": minutes(run.median_advised_minutes),
                "Median minutes to the scene, recorded": minutes(run.median_recorded_minutes),
                "Posts offered to free units": f"{run.first_posts:,}",
                "Moves advised": f"{run.moves:,}",
                **{f"Alerts: {kind}": f"{run.alerts.get(kind, 0):,}" for kind in kinds},
            }
            for run in self.runs
        ]
        rows = [[line, *(column[line] for column in columns)] for line in columns[0]]
        title = f"Shadow replay of {self.calls:,} calls"
        return Table(title, ["", *(run.policy for run in self.runs)], rows, " ".join(self.assumptions))


@dataclass(frozen=True)
class Shadowed:
    figures: Shadow
    calls: pl.DataFrame
    """For each policy and call: the unit sent, and the unit advised."""


def shadow(region: Region, log: CallLog, policies: Sequence[str], progress: Progress = lambda _: None) -> Shadowed:
    region = region.model_copy(update={"roster": (), "homes": {}})
    calls, warnings = playable(region, log.calls)
    dispatched = pl.max_horizontal("time", pl.coalesce("dispatched", "en_route"))
    rows = log.unit_rows.drop_nulls("unit").with_columns(dispatched=dispatched)
    if rows.is_empty():
        raise InputError(
            "shadow replay needs a log that names each unit sent, with its times; "
            "name the columns with --column unit=COLUMN and --column dispatched=COLUMN, or leave out --shadow"
        )
    calls = calls.filter(pl.col("call_id").is_in(rows["call_id"].implode()))
    if without := len(log) - len(calls):
        warnings.append(f"{without:,} of the calls name no unit, and are left out")
    if not region.units:
        region = region.model_copy(update={"units": rows["unit"].n_unique()})
    events = logged_events(Geography(region), calls, rows)
    sent = _first_sent(calls, rows)

    runs: list[ShadowRun] = []
    tables = []
    for policy in policies:
        advice = _feed(region, policy, events, lambda fed: progress(len(runs) * len(calls) + fed))
        tables.append(_beside(sent, advice).select(pl.lit(policy).alias("policy"), pl.all()))
        runs.append(_summary(policy, tables[-1], advice))
    warnings += leakage(region, calls)
    figures = Shadow(region=region.name, calls=len(calls), warnings=warnings, assumptions=[*ASSUMPTIONS], runs=runs)
    return Shadowed(figures, pl.concat(tables))


def _feed(region: Region, policy: str, events: Sequence[Timed], progress: Progress) -> list[AnyAdvice]:
    cad, fed = Cad(InProcess(region, policy), region.name, events[0][0]), 0
    advice: list[AnyAdvice] = []
    for time, event in events:
        advice += cad.send(time, dict(event))
        if "priority" in event:
            fed += 1
            progress(fed)
    return advice


def _first_sent(calls: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    first = rows.sort("dispatched", "unit").unique("call_id", keep="first")
    minutes = (pl.col("on_scene") - pl.col("dispatched")).dt.total_seconds() / 60
    sent = first.select("call_id", sent_unit="unit", recorded_minutes=minutes.round(2))
    return calls.select("call_id", "time", "priority").join(sent, "call_id", maintain_order="left")


def _beside(sent: pl.DataFrame, advice: Sequence[AnyAdvice]) -> pl.DataFrame:
    first = {one.call_id: one for one in reversed(advice) if isinstance(one, DispatchAdvice) and one.units}
    names = pl.List(pl.String)
    advised = pl.DataFrame(
        [
            (call_id, [c.unit for c in one.units], one.units[0].minutes, [c.unit for c in one.alternatives], one.reason)
            for call_id, one in first.items()
        ],
        {"call_id": str, "advised_units": names, "advised_minutes": float, "alternatives": names, "reason": str},
        orient="row",
    )
    both = sent.join(advised, "call_id", "left", maintain_order="left")
    return both.with_columns(same_unit=pl.col("advised_units").list.contains(pl.col("sent_unit")))


def _summary(policy: str, calls: pl.DataFrame, advice: list[AnyAdvice]) -> ShadowRun:
    timed = calls.select("advised_minutes", "recorded_minutes").drop_nulls().median().row(0)
    moves = Counter(move.from_post is None for one in advice if isinstance(one, MovesAdvice) for move in one.moves)
    return ShadowRun(
        policy=policy,
        advised_calls=calls["advised_minutes"].count(),
        same_unit=len(calls.filter("same_unit")),
        among_alternatives=len(
            calls.filter(~pl.col("same_unit"), pl.col("alternatives").list.contains(pl.col("sent_unit")))
        ),
        median_advised_minutes=timed[0],
        median_recorded_minutes=timed[1],
        first_posts=moves[True],
        moves=moves[False],
        alerts=Counter(one.kind.value for one in advice if isinstance(one, AlertAdvice) and one.active),
        advice=advice,
    )
