"""Events a second through the fleet role, against a bare Faust agent that only decodes the same journal.

Each works off a backlog. The clock runs between the receipts of two events, one after a warm-up and one before the
end, so that both are as far ahead with fetching at the second as at the first.
"""

import asyncio
import time

from benchmarks.scale.feeds import city, described, feed
from benchmarks.scale.rig import Rig, arguments, kafka_at, marked

MARGIN_EVENTS = 6000
"""More than Faust's queue holds."""


async def rates(rig, receipts, process, count):
    """Events for each second of the wall clock, and of the process's CPU time."""
    await rig.next_record(receipts)
    began, used = time.perf_counter(), process.cpu_seconds
    await rig.next_record(receipts)
    return count / (time.perf_counter() - began), count / (process.cpu_seconds - used)


async def measure(address, region, events):
    first, last = MARGIN_EVENTS, len(events) - MARGIN_EVENTS
    if first >= last:
        raise SystemExit(f"The feed needs more than {2 * MARGIN_EVENTS:,} events. Raise --hours.")
    print(f"{region.policy.name}, {described(events[first:last])}")
    async with Rig.open(address, [region]) as rig:
        await rig.journal(marked(event) if index in (first, last) else event for index, event in enumerate(events))
        receipts = await rig.follow(rig.topics.receipts)
        bare = await rates(rig, receipts, decoder := rig.bare("decoder"), last - first)
        decoder.kill()
        fleet = await rates(rig, receipts, worker := rig.worker("fleet"), last - first)
        snapshot, _ = await rig.snapshots(region.name)
        print(f"the fleet worker ends with {worker.resident_mib:.0f} MiB and a snapshot of {snapshot / 1e6:.1f} MB")
    for clock, theirs, ours in zip(("second", "CPU second"), bare, fleet, strict=True):
        print(f"events a {clock}: bare agent {theirs:,.0f}, fleet role {ours:,.0f}, ratio {ours / theirs:.2f}")


def main():
    parser = arguments(__doc__)
    parser.add_argument("--hours", type=float, default=3, help="of the generated city at its peak")
    parser.add_argument("--fix-seconds", type=float, default=10, help="between two position fixes of a unit")
    parser.add_argument("--policy")
    options = parser.parse_args()
    region = city(options.policy)
    events = feed(region, options.hours, options.fix_seconds)
    with kafka_at(options.kafka) as address:
        asyncio.run(measure(address, region, events))


if __name__ == "__main__":
    main()
