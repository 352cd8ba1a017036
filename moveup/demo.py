"""The demo: the simulator drives the embedded service through one generated morning."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from rich.console import Console
from rich.text import Text

from fleet.advice import AlertAdvice, MovesAdvice
from fleet.region import Region
from fleet.setup import Setup
from moveup.cli.playing import progress_of, show
from moveup.http_transport import HttpTransport
from replay import figure_tables
from replay.city import HOURS, MORNING_CALLS, UNITS, generated_city, generated_mornings
from replay.comparison import compare
from replay.simulator import Simulator
from replay.transport import Events, Paced, Reply, Transport
from streams.embedded import EmbeddedRuntime
from streams.embedded_transport import EmbeddedTransport
from streams.options import Options

COMPARED_MORNINGS = 6
"""As in the paper. One has too few late calls to tell two policies apart."""
STYLES = {"dispatch": "bold red", "move": "bold cyan", "post": "dim", "break": "green", "alert": "bold yellow"}


def run_demo(policy: str, speed: float, seed: int, *, serve: bool, port: int | None) -> None:
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    city = generated_city()
    Setup.of(city, policy)
    mornings = generated_mornings(city, [MORNING_CALLS] * COMPARED_MORNINGS, seed)
    morning = mornings.filter(pl.col("time").dt.date() == pl.col("time").dt.date().first())
    console.print(
        f"A generated city: {len(city.zones):,} zones, {len(city.posts)} posts and {min(UNITS)} to {max(UNITS)} units. "
        f"{len(morning)} calls come between {HOURS[0]}:00 and {HOURS[-1] + 1}:00, and the policy is {policy}.\n"
        "The crews are logging on. The first run after an install also compiles the search.\n"
    )
    with _service(city, policy, console, serve=serve, port=port) as service:
        first_call = morning["time"][0]
        shown: Transport = _Shown(service, console, first_call)
        transport = Paced(shown, speed, first_call) if speed else shown
        record = Simulator(city, morning, transport, seed, tick_minutes=1).run()
        urgent = record.response_minutes[(morning["priority"] == "urgent").to_numpy()]
        in_time = (urgent <= city.targets.minutes).sum()
        console.print(f"\nThe morning is over: {in_time} of {len(urgent)} urgent calls were reached in time.")
        _compare(city, mornings, policy, seed)
        if serve:
            console.print("\nThe dashboard stays up. Press Ctrl-C to end.")
            with suppress(KeyboardInterrupt):
                while True:
                    time.sleep(3600)


@contextmanager
def _service(city: Region, policy: str, console: Console, *, serve: bool, port: int | None) -> Iterator[Transport]:
    with TemporaryDirectory(prefix="moveup-demo-") as folder:
        runtime = EmbeddedRuntime([city], f"sqlite:///{Path(folder) / 'demo.db'}", Options("events", policy))
        if not serve:
            with EmbeddedTransport(runtime) as transport:
                yield transport
            return
        from moveup.web.server import serving

        with serving(runtime, "127.0.0.1", port) as url, HttpTransport(url, os.environ.get("MOVEUP_TOKEN")) as client:
            console.print(f"The dashboard is at {url}\n", style="bold")
            yield client


def _compare(city: Region, mornings: pl.DataFrame, policy: str, seed: int) -> None:
    policies = list(dict.fromkeys(["static", policy]))
    print(f"Replaying it and {COMPARED_MORNINGS - 1} more mornings under {' and '.join(policies)}.", flush=True)
    with progress_of("Replaying", len(mornings) * len(policies)) as progress:
        figures = compare(city, mornings, policies, seeds=[seed], progress=progress).figures
    show(*figure_tables.headlines(figures), figure_tables.workload(figures))
    print(
        f"\n{figures.finding}\nThe city and its calls are generated. `moveup replay` does the same with your own log."
    )


class _Shown:
    """Prints the advice from `since` on, as it passes."""

    def __init__(self, transport: Transport, console: Console, since: datetime) -> None:
        self._transport = transport
        self._console = console
        self._since = since

    def send(self, events: Events) -> Reply:
        reply = self._transport.send(events)
        for advice in reply.advice:
            kind: str = advice.type
            if isinstance(advice, MovesAdvice):
                kind = "move" if any(move.from_post for move in advice.moves) else "post"
            elif isinstance(advice, AlertAdvice) and not advice.active:
                kind = "cleared"
            if advice.time >= self._since:
                clock = f"{advice.time.astimezone(self._since.tzinfo):%H:%M:%S}"
                self._console.print(Text.assemble(clock, (f"  {kind:<9} ", STYLES.get(kind, "dim")), advice.reason))
        return reply
