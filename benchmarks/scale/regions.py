"""200 regions on one fleet worker and on two: how the work divides, and what one region's flood does to the others."""

import asyncio
import json
import time
from datetime import UTC, datetime

import numpy as np

from benchmarks.scale.feeds import city, described, feed, seconds_of, town
from benchmarks.scale.rig import Rig, arguments, kafka_at, marked

FEEDS = 10
"""Different feeds, which the regions share in turn."""
FIX_SECONDS = 30


def merged(feeds, names, part):
    """A part of each region's feed, in step with the others, and with a receipt for its last event."""
    placed = []
    for number, name in enumerate(names):
        events = feeds[number % len(feeds)][part]
        events = [*events[:-1], marked(events[-1])]
        placed += ((index / len(events), event | {"region": name}) for index, event in enumerate(events))
    return [event for _, event in sorted(placed, key=lambda pair: pair[0])]


async def answered(rig, receipts, count):
    """When each of so many receipts came, by region and event."""
    times = {}
    while len(times) < count:
        record = await rig.next_record(receipts)
        times[record.key.decode(), json.loads(record.value)["event_id"]] = time.perf_counter()
    return times


async def share_backlog(rig, receipts, workers, events, regions):
    """The producer is faster than the workers, so they are never short of work."""
    used, folded = [worker.cpu_seconds for worker in workers], await folded_by(workers)
    outgoing, began = rig.entries(events), time.perf_counter()
    _, times = await asyncio.gather(rig.cluster.deliver(outgoing), answered(rig, receipts, regions))
    seconds = max(times.values()) - began
    used = np.array([worker.cpu_seconds for worker in workers]) - used
    folded = await folded_by(workers) - folded
    print(f"  backlog: {len(events) / seconds:,.0f} events a second, {len(events) / used.sum():,.0f} a CPU second")
    for worker, events_folded, cpu_seconds in zip(workers, folded, used, strict=True):
        print(
            f"  a worker: {events_folded / folded.sum():.1%} of the events, {cpu_seconds / used.sum():.1%} of the CPU "
            f"time, {worker.resident_mib:.0f} MiB"
        )


async def folded_by(workers):
    """The metrics follow the regions' views, which are shown a few at a time."""
    before, counts = None, []
    while counts != before:
        await asyncio.sleep(1.5)
        before, counts = counts, [worker.metric("moveup_events_total") for worker in workers]
    return np.array(counts)


async def flood(rig, receipts, names, fix, count):
    """One region sends a burst of fixes at once. Right behind it, every other region sends one call."""
    noisy, *quiet = names
    now = datetime.fromtimestamp(seconds_of(fix) + FIX_SECONDS, UTC).isoformat()
    burst = [fix | {"region": noisy, "id": f"flood-{number}", "time": now} for number in range(count)]
    call = {"id": "call", "type": "call", "call_id": "probe", "time": now, "lat": fix["lat"], "lon": fix["lon"]}
    calls = rig.entries(marked(call | {"region": name}) for name in quiet)
    await rig.journal([*burst[:-1], marked(burst[-1])])
    began = time.perf_counter()
    await rig.cluster.deliver(calls)
    waits = {name: at - began for (name, _), at in (await answered(rig, receipts, len(names))).items()}
    print(f"  flood of {count:,} fixes: worked off {waits[noisy]:.2f} s after the calls were sent")
    partition = {name: rig.cluster.layout.partition(rig.topics.journal, name) for name in names}
    for where, shares in ("on its partition", True), ("on other partitions", False):
        if some := [waits[name] for name in quiet if (partition[name] == partition[noisy]) == shares]:
            print(f"  {len(some)} regions {where}: answered in {np.median(some):.2f} s, at worst {max(some):.2f} s")


async def measure(address, regions, feeds, count, options):
    names, warm = [region.name for region in regions], 3 * regions[0].units
    async with Rig.open(address, regions, options.partitions) as rig:
        workers = [rig.worker("fleet") for _ in range(count)]
        await rig.ready(*workers)
        receipts = await rig.follow(rig.topics.receipts)
        await rig.journal(merged(feeds, names, slice(warm)))
        await answered(rig, receipts, len(names))
        events = merged(feeds, names, slice(warm, None))
        print(f"{count} fleet workers, {len(names)} regions, {described(events)}")
        await share_backlog(rig, receipts, workers, events, len(names))
        fixes = (event for event in events if event["type"] == "status" and "status" not in event)
        await flood(rig, receipts, names, max(fixes, key=seconds_of) | {"receipt": False}, options.flood)


def main():
    parser = arguments(__doc__)
    parser.add_argument("--regions", type=int, default=200)
    parser.add_argument("--hours", type=float, default=0.75, help="of each region's feed")
    parser.add_argument("--flood", type=int, default=50_000, help="position fixes")
    parser.add_argument("--partitions", type=int)
    parser.add_argument("--cities", action="store_true", help="each ten times the size of the usual town")
    options = parser.parse_args()
    model = city() if options.cities else town()
    regions = [model.model_copy(update={"name": f"{model.name}-{number}"}) for number in range(options.regions)]
    feeds = [feed(model, options.hours, FIX_SECONDS, seed) for seed in range(FEEDS)]
    with kafka_at(options.kafka) as address:
        for count in 1, 2:
            asyncio.run(measure(address, regions, feeds, count, options))


if __name__ == "__main__":
    main()
