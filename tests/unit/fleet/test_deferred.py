import pytest

from fleet.deferred import Deferred


def test_an_item_is_made_once_and_only_when_it_is_read():
    made = []
    items = Deferred(lambda word: made.append(word) or [word], iter("abc"))
    assert (len(items), items[1], made) == (3, ["b"], ["b"])
    assert list(items) == list(items) == [["a"], ["b"], ["c"]]
    assert items[-1] is items[2]
    assert items[1:] == [["b"], ["c"]]
    assert made == ["b", "a", "c"]
    with pytest.raises(IndexError):
        items[3]
