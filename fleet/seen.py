"""The ids of the last day's events, to tell a repeat from an id that is used again for something else."""

from dataclasses import dataclass, field
from zlib import crc32

from fleet.events import AnyEvent

_NOT_CONTENT = {"receipt"}
_CHECKSUM = 2**32


def checksum_of(event: AnyEvent) -> int:
    return crc32(event.__pydantic_serializer__.to_json(event, exclude_unset=True, exclude=_NOT_CONTENT))


@dataclass(slots=True)
class Seen:
    # A busy feed has millions of ids a day, so each has one number: its hour, then its content's checksum.
    marks: dict[str, int] = field(default_factory=dict)

    def checksum(self, event_id: str) -> int | None:
        mark = self.marks.get(event_id)
        return None if mark is None else mark % _CHECKSUM

    def add(self, event_id: str, time: float, checksum: int) -> None:
        self.marks[event_id] = int(time // 3600) * _CHECKSUM + checksum

    def forget(self, before: float) -> None:
        oldest = int(before // 3600) * _CHECKSUM
        for event_id in [event_id for event_id, mark in self.marks.items() if mark < oldest]:
            del self.marks[event_id]
