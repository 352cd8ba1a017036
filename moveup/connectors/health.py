"""The connector's readiness and metrics."""

import logging
import time
from dataclasses import dataclass, field
from functools import partial

from prometheus_client import CollectorRegistry, Counter, Gauge, ProcessCollector, generate_latest

from moveup.connectors.secrets import Secrets

log = logging.getLogger(__name__)

SERVICE = "moveup"
"""The name of the part that delivers events."""


@dataclass
class Part:
    """A source, a listener, a webhook or the delivery, and how it is doing."""

    name: str
    secrets: Secrets
    quiet_seconds: float = 0
    problem: str | None = None
    has_worked: bool = False
    last_news: float = field(default_factory=time.monotonic)
    _was_quiet: bool = False

    def works(self) -> None:
        if self.problem:
            log.info("%s: works again.", self.name)
        self.problem, self.has_worked = None, True

    def fails(self, cause: str) -> None:
        """Logs each cause once, however long it lasts."""
        cause = self.secrets.hidden_in(cause)
        if cause != self.problem:
            log.warning("%s: %s", self.name, cause)
        self.problem = cause

    def has_news(self) -> None:
        self.last_news = time.monotonic()

    def seconds_without_news(self) -> float:
        return time.monotonic() - self.last_news

    def is_quiet(self) -> bool:
        return 0 < self.quiet_seconds < self.seconds_without_news()

    def log_quiet(self) -> None:
        if self.is_quiet() and not self._was_quiet:
            log.warning("%s: nothing new for %.0f seconds. It may have stalled.", self.name, self.quiet_seconds)
        self._was_quiet = self.is_quiet()


class Health:
    def __init__(self, secrets: Secrets, registry: CollectorRegistry | None = None) -> None:
        """With a service's `registry`, the metrics join that service's."""
        if registry is None:
            ProcessCollector(registry=(registry := CollectorRegistry()))
        self.secrets, self._registry = secrets, registry
        self.parts: list[Part] = []
        counter = partial(Counter, namespace="moveup_connector", registry=registry)
        gauge = partial(Gauge, namespace="moveup_connector", registry=registry)
        self.events = counter("events", "Events made of a source's rows.", ["source"])
        self.set_aside = counter("set_aside", "Rows, files, events and advice that were set aside.", ["source"])
        self.gps_messages = counter("gps_messages", "Messages that a listener received.", ["source", "outcome"])
        self.delivered = counter("delivered", "Events that moveup has taken, position fixes included.")
        self.advice = counter("advice", "Advice that a webhook has dealt with.", ["source", "outcome"])
        self.waiting = gauge("waiting_events", "Events that moveup has yet to take.")
        self._up = gauge("up", "1 while a source, a webhook or the way to moveup works.", ["source"])
        self._quiet = gauge("quiet", "1 while a source has had nothing new for its quiet_seconds.", ["source"])
        self._age = gauge("news_age_seconds", "The time since a source last had something new.", ["source"])

    def part(self, name: str, quiet_seconds: float | None = None) -> Part:
        self.parts.append(part := Part(name, self.secrets, quiet_seconds or 0))
        self._up.labels(name).set_function(lambda: part.has_worked and not part.problem)
        self.set_aside.labels(name)
        if quiet_seconds is not None:
            self._quiet.labels(name).set_function(part.is_quiet)
            self._age.labels(name).set_function(part.seconds_without_news)
        return part

    def problems(self) -> list[str]:
        """Why the connector is not ready. A quiet source is no reason, as the night may be quiet too."""
        failing = [part for part in self.parts if part.problem or not part.has_worked]
        return [f"{part.name}: {part.problem or 'has not answered yet.'}" for part in failing]

    def exposition(self) -> bytes:
        return generate_latest(self._registry)
