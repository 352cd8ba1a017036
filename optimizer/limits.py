"""How every planner takes a time limit, reports its progress and gives up its best on Ctrl-C.

    def plan(..., time_limit: float | None = 60.0, progress: OnProgress | None = None) -> Plan:
        with Limits(time_limit, progress) as limits:
            while work_remains and not limits.reached:
                ...
                limits.report("search", objective, bound)
        return Plan(..., stopped=limits.stopped)

A search ends by its own count of iterations, so that runs repeat. The clock only cuts it short.
"""

import math
import signal
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from types import FrameType
from typing import Literal, Self

from optimizer.arguments import number

Stop = Literal["time_limit", "interrupted"]


@dataclass(frozen=True)
class Progress:
    """Where a planner stands. `objective` and `bound` are None until it has one."""

    stage: str
    seconds: float
    objective: float | None = None
    bound: float | None = None


OnProgress = Callable[[Progress], None]


class Limits:
    """The time that a planner has. Inside `with`, a first Ctrl-C asks it to stop and a second one raises as usual."""

    def __init__(self, time_limit: float | None = None, progress: OnProgress | None = None) -> None:
        self._allowed = math.inf if time_limit is None else number("time_limit", time_limit, infinite=True)
        self._progress = progress
        self._started = time.monotonic()
        self._holds_signal = False
        self.stopped: Stop | None = None
        """Why the work was cut short, if it was."""

    def __enter__(self) -> Self:
        # Only the main thread may handle signals, and a program that handles Ctrl-C itself keeps doing so.
        in_main_thread = threading.current_thread() is threading.main_thread()
        if in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._on_ctrl_c)
            self._holds_signal = True
        return self

    def __exit__(self, *_: object) -> None:
        self._release_signal()

    @property
    def seconds(self) -> float:
        """Time spent so far."""
        return time.monotonic() - self._started

    @property
    def seconds_left(self) -> float:
        """Time that remains: infinite without a limit, zero once stopped."""
        return 0.0 if self.stopped else max(0.0, self._allowed - self.seconds)

    @property
    def reached(self) -> bool:
        """Whether to stop now. Ask only while work remains, since a yes is recorded in `stopped`."""
        if self.stopped is None and self.seconds >= self._allowed:
            self.stopped = "time_limit"
        return self.stopped is not None

    def report(self, stage: str, objective: float | None = None, bound: float | None = None) -> None:
        """Tell the caller how far the work is."""
        if self._progress is not None:
            self._progress(Progress(stage, self.seconds, objective, bound))

    def _on_ctrl_c(self, _signal: int, _frame: FrameType | None) -> None:
        self.stopped = "interrupted"
        self._release_signal()

    def _release_signal(self) -> None:
        if self._holds_signal:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            self._holds_signal = False


def relative_gap(objective: float, bound: float) -> float:
    """The most by which `objective` can miss the optimum, as a share of the larger of the two."""
    if not (math.isfinite(objective) and math.isfinite(bound)):
        return math.inf
    scale = max(abs(objective), abs(bound))
    return abs(objective - bound) / scale if scale else 0.0
