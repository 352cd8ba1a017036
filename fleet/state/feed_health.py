"""What the engine has noticed about its feed: what is missing from it, and how the sources' clocks differ."""

from dataclasses import dataclass, field
from statistics import median_low

from fleet.facts.visits import SKEW_SECONDS

GRACE_SECONDS = 60
"""What a feed leaves out often follows within seconds, so its absence raises no alert before this."""
MOST_SOURCES = 32
KEPT_OFFSETS = 15
STEADY_OFFSETS = 5


@dataclass(slots=True)
class Source:
    events: int = 0
    last_event: float = 0.0
    offsets: list[float] = field(default_factory=list)
    """For its latest events, the seconds by which each stamp was ahead of the region's clock."""

    @property
    def skew_seconds(self) -> float | None:
        return median_low(self.offsets[-KEPT_OFFSETS:]) if self.offsets else None

    @property
    def is_steadily_slow(self) -> bool:
        """Whether its latest stamps are all behind as a slow clock's are, and not scattered as after a disorder."""
        latest = self.offsets[-STEADY_OFFSETS:]
        if len(latest) < STEADY_OFFSETS or max(latest) >= 0 or min(latest) < -SKEW_SECONDS:
            return False
        return min(latest) >= 2 * max(latest)


@dataclass(slots=True)
class FeedHealth:
    sources: dict[str, Source] = field(default_factory=dict)
    missing: dict[str, int] = field(default_factory=dict)
    """For each thing that moveup needs, how many times in a row it should have come and did not."""
    lacks: list[str] = field(default_factory=list)
    """Those that have been missing too often."""
    has_whereabouts: bool = False
    """Some unit has reported a post or a position."""
    fixes: int = 0
    fixes_passed_over: int = 0
    bare_fixes: int = 0
    """Those that came with no status, as from a tracker."""
    last_bare_fix: float | None = None
    bad_stamps: dict[str, float] = field(default_factory=dict)
    """When a time of each kind was last disbelieved."""

    def note(self, name: str, time: float, offset: float | None) -> Source | None:
        """Count an event. Returns its source, unless there are too many to tell apart."""
        source = self.sources.get(name)
        if source is None:
            if len(self.sources) >= MOST_SOURCES:
                return None
            source = self.sources[name] = Source()
        source.events += 1
        if time > source.last_event:
            source.last_event = time
        if offset is not None:
            source.offsets.append(offset)
            if len(source.offsets) >= 2 * KEPT_OFFSETS:
                del source.offsets[:KEPT_OFFSETS]
        return source

    def is_steadily_slow(self, name: str) -> bool:
        return name in self.sources and self.sources[name].is_steadily_slow

    def forget(self, before: float) -> None:
        self.sources = {name: source for name, source in self.sources.items() if source.last_event >= before}
