"""A sequence whose items are made when they are first read, for readers that mostly want few of them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Generic, TypeVar, overload

Source = TypeVar("Source")
Item = TypeVar("Item")


class Deferred(Sequence[Item], Generic[Source, Item]):
    """Reads as `[make(source) for source in sources]`."""

    __slots__ = ("_made", "_make", "_sources")

    def __init__(self, make: Callable[[Source], Item], sources: Iterable[Source]) -> None:
        self._make, self._sources = make, sources
        self._made: dict[int, Item] = {}

    def __len__(self) -> int:
        return len(self._listed())

    @overload
    def __getitem__(self, index: int) -> Item: ...
    @overload
    def __getitem__(self, index: slice) -> list[Item]: ...
    def __getitem__(self, index: int | slice) -> Item | list[Item]:
        if isinstance(index, slice) or index < 0:
            return list(self)[index]
        if index not in self._made:
            self._made[index] = self._make(self._listed()[index])
        return self._made[index]

    def __iter__(self) -> Iterator[Item]:
        indices = range(len(self))
        return map(self._made.__getitem__ if len(self._made) == len(indices) else self.__getitem__, indices)

    def _listed(self) -> list[Source]:
        if not isinstance(self._sources, list):
            self._sources = list(self._sources)
        return self._sources
