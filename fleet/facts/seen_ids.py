"""The ids of the last day's events, to tell a repeat from an id that is used again for something else."""

from bisect import bisect_left
from dataclasses import dataclass, field
from hashlib import blake2b
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from fleet.feeds.local_times import readings
from fleet.messages.events import AnyEvent

_NOT_CONTENT = {"receipt", "source", "by"}
_CHECKSUM = 2**32
_MOST_LOOSE = 4096


def checksum_of(event: AnyEvent) -> int:
    return crc32(event.__pydantic_serializer__.to_json(event, exclude_unset=True, exclude=_NOT_CONTENT))


def is_repeat(event: AnyEvent, checksum: int, zone: str) -> bool:
    """A time without an offset, in the hour that clocks repeat, may be read the other way when it is sent again."""
    if checksum == checksum_of(event):
        return True
    return any(checksum == checksum_of(event.model_copy(update={"time": one})) for one in readings(event.time, zone))


def _key(event_id: str) -> int:
    """An id as 64 bits. Among a million ids, a new one shares a key about once in 10¹³ events."""
    return int.from_bytes(blake2b(event_id.encode(), digest_size=8).digest(), signed=True)


@dataclass(slots=True)
class Seen:
    """Each id has one number, its mark: its hour, then its content's checksum.

    A feed of position fixes has up to a million ids a day. So all but the newest are packed into 16 bytes each, which
    a snapshot copies as they are.
    """

    marks: dict[str, int] = field(default_factory=dict)
    packed: bytes = b""
    """The ids' keys in order, and then their marks."""

    def checksum(self, event_id: str) -> int | None:
        mark = self.marks.get(event_id)
        if mark is None and self.packed:
            numbers, key = memoryview(self.packed).cast("q"), _key(event_id)
            count = len(numbers) // 2
            if (index := bisect_left(numbers, key, 0, count)) < count and numbers[index] == key:
                mark = numbers[count + index]
        return None if mark is None else mark % _CHECKSUM

    def note(self, event: AnyEvent, time: float) -> None:
        """Remember the event's id and checksum, until `forget` passes its time."""
        self.add(event.id, time, checksum_of(event))

    def add(self, event_id: str, time: float, checksum: int) -> None:
        self.marks[event_id] = int(time // 3600) * _CHECKSUM + checksum
        if len(self.marks) >= _MOST_LOOSE:
            self._pack()

    def forget(self, before: float) -> None:
        oldest = int(before // 3600) * _CHECKSUM
        for event_id in [event_id for event_id, mark in self.marks.items() if mark < oldest]:
            del self.marks[event_id]
        if self.packed:
            table = self._table()
            self.packed = table.compress(table[1] >= oldest, axis=1).tobytes()

    def _pack(self) -> None:
        loose = np.array([list(map(_key, self.marks)), list(self.marks.values())], np.int64)
        loose, table = loose[:, loose[0].argsort(kind="stable")], self._table()
        places = table[0].searchsorted(loose[0])
        self.packed = b"".join(np.insert(old, places, new).data for old, new in zip(table, loose, strict=True))
        self.marks = {}

    def _table(self) -> NDArray[np.int64]:
        return np.frombuffer(self.packed, np.int64).reshape(2, -1)
