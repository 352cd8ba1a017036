"""The demo: the simulator drives the embedded service through a generated morning, and replay sums it up."""

import shlex
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import polars as pl
from rich.console import Console
from rich.text import Text

from fleet.region.model import Region
from fleet.state.setup import Setup
from moveup.cli.service_client import given_token
from moveup.clients.blocking import blocking
from moveup.clients.embedded import EmbeddedClient
from moveup.clients.http import HttpClient
from moveup.clients.paced import Paced
from moveup.clients.protocol import Events, Reply, Transport
from moveup.regions.generated import MORNING_CALLS, UNITS, generated_city, generated_mornings, on_streets
from moveup.replay.comparison import compare
from moveup.replay.report import report_html
from moveup.simulator import Simulator
from streams.embedded.runtime import EmbeddedRuntime
from streams.options import Options

COMPARED_MORNINGS = 7
"""One has too few late calls to tell two policies apart."""
LIVE_CALLS = 30
"""Without the dashboard, only the morning's first calls are played live."""
SHOWN_OF_A_KIND = 3


def run_demo(policy: str, speed: float, seed: int, *, serve: bool, port: int | None) -> None:
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    city = _quiet_city()
    Setup.of(city, policy)
    mornings = generated_mornings(city, [MORNING_CALLS] * COMPARED_MORNINGS, seed)
    morning = mornings.filter(pl.col("time").dt.date() == pl.col("time").dt.date().first())
    console.print(
        f"A generated city with a river, {len(city.posts)} posts and {min(UNITS)} to {max(UNITS)} ambulances. "
        "These are the first dispatches and moves that moveup advises one morning:\n"
    )
    with _service(city, policy, console, serve=serve, port=port) as service:
        live = morning if serve else morning.head(LIVE_CALLS)
        Simulator(city, live, _Watched(service, console, live["time"], speed), seed, tick_minutes=1).run()
        report = _compare(city, mornings, policy, seed, console)
        console.print(f"\nThe report:     open {report.as_uri()}")
        if not serve:
            console.print(f"The dashboard:  run {shlex.quote(sys.argv[0])} demo --serve")
            return
        console.print("The dashboard stays up. Press Ctrl-C to end.")
        with suppress(KeyboardInterrupt):
            while True:
                time.sleep(3600)


def _quiet_city() -> Region:
    """The paper's crews take no breaks, and simulated ones send no position fixes, so their silence is no news."""
    city = on_streets(generated_city())
    rules = city.rules.model_copy(update={"break_minutes": 0.0})
    alerts = city.alerts.model_copy(update={"silent_minutes": 24 * 60.0})
    return city.model_copy(update={"rules": rules, "alerts": alerts})


@contextmanager
def _service(city: Region, policy: str, console: Console, *, serve: bool, port: int | None) -> Iterator[Transport]:
    with TemporaryDirectory(prefix="moveup-demo-") as folder:
        runtime = EmbeddedRuntime([city], f"sqlite:///{Path(folder) / 'demo.db'}", Options("events", policy))
        if not serve:
            with blocking(EmbeddedClient(runtime, city.name), runtime) as transport:
                yield transport
            return
        from moveup.web.server import serving

        with serving(runtime, "127.0.0.1", port) as url, blocking(HttpClient(url, city.name, given_token())) as line:
            console.print(f"The dashboard is at {url}\n", style="bold")
            yield line


def _compare(city: Region, mornings: pl.DataFrame, policy: str, seed: int, console: Console) -> Path:
    """Print what the policy gains over fixed posts, and return the file of the whole report."""
    console.print(f"\nReplaying {COMPARED_MORNINGS} mornings, {len(mornings)} calls, with fixed posts and with moveup…")
    figures = compare(city, mornings, ["static", policy], seeds=[seed]).figures
    console.print(
        f"\n{figures.finding}\nThe city and its calls are generated, so replay your own log for a real figure."
    )
    report = Path(mkdtemp(prefix="moveup-demo-")) / "report.html"
    report.write_text(report_html(figures, city), encoding="utf-8")
    return report


class _Watched:
    """Paces the events from the first call to the last, and prints the first dispatches and moves."""

    def __init__(self, service: Transport, console: Console, call_times: pl.Series, speed: float) -> None:
        self._service, self._console = service, console
        self._since: datetime = call_times[0]
        self._until: datetime = call_times[-1]
        self._paced = Paced(service, speed, self._since) if speed else service
        self._shown = Counter[str]()

    def send(self, events: Events) -> Reply:
        if not self._since <= datetime.fromisoformat(events[0]["time"]) <= self._until:
            return self._service.send(events)
        reply = self._paced.send(events)
        for advice in reply.advice:
            is_move = advice.type == "moves" and any(move.from_post for move in advice.moves)
            if (is_move or advice.type == "dispatch") and self._shown[advice.type] < SHOWN_OF_A_KIND:
                self._shown[advice.type] += 1
                kind = ("  move      ", "bold cyan") if is_move else ("  dispatch  ", "bold red")
                self._console.print(Text.assemble(f"{advice.time:%H:%M:%S}", kind, advice.reason))
        return reply
