"""Around a rebalance, Faust may hand the fleet a message twice or skip some."""

from collections import defaultdict
from types import SimpleNamespace

from streams.roles.faust_patches import GapClosingConsumer
from streams.roles.fleet import unbroken_runs


def test_a_batch_is_cut_wherever_a_partition_goes_back_or_skips():
    runs = unbroken_runs([SimpleNamespace(offset=offset) for offset in (5, 6, 5, 6, 7, 14)])
    assert [[message.offset for message in run] for run in runs] == [[5, 6], [5, 6, 7], [14]]


def test_the_fleet_commits_past_what_it_read_by_itself():
    consumer = SimpleNamespace(_acked=defaultdict(list, place=[40, 41]), _acked_index={}, _gap={})
    assert GapClosingConsumer._new_offset(consumer, "place") == 42
    assert GapClosingConsumer._new_offset(consumer, "place") is None
