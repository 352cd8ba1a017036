"""Two optimiser processes against one, on the scenarios of one region, through the fleet role and Kafka.

After each dispatch of a generated feed, the pool is left to finish every round of every scenario. Its time runs from
the first request to the last answer.
"""

import asyncio
from typing import NamedTuple

from benchmarks.scale.feeds import city, feed
from benchmarks.scale.rig import Rig, arguments, kafka_at, marked

QUIET_MS = 1000


class Work(NamedTuple):
    requests: int
    seconds: float
    searching_seconds: float
    cpu_seconds: float


def stretches(events, count):
    """The feed, cut after each of its last dispatches. The first stretch is long, and fills the city with calls."""
    cuts = [index + 1 for index, event in enumerate(events) if event["type"] == "dispatch"][-count - 1 :]
    return [events[start:stop] for start, stop in zip([0, *cuts], cuts, strict=False)]


async def work_off(rig, readers, events):
    """The number of requests that follow these events, and the seconds until the last is answered."""
    receipts, requests, answers = readers
    await rig.journal([*events[:-1], marked(events[-1])])
    await rig.next_record(receipts)
    asked, answered = [await rig.next_record(requests)], []
    while True:
        while len(answered) < len(asked):
            answered.append(await rig.next_record(answers))
        await asyncio.sleep(QUIET_MS / 1000)  # looking seldom leaves the cores to the pool
        if not (more := await requests.getmany(timeout_ms=100)):
            milliseconds = max(one.timestamp for one in answered) - min(one.timestamp for one in asked)
            return len(asked), milliseconds / 1000
        asked += (record for records in more.values() for record in records)


async def measure(address, region, parts, optimisers):
    async with Rig.open(address, [region]) as rig:
        pool = [rig.worker("optimizer") for _ in range(optimisers)]
        await rig.ready(rig.worker("fleet"), *pool)
        topics = rig.topics.receipts, rig.topics.scenarios, rig.topics.scenarios_done
        readers = [await rig.follow(topic) for topic in topics]

        def spent():
            searching = sum(worker.metric("moveup_search_seconds_sum", where="pool") for worker in pool)
            return searching, sum(worker.cpu_seconds for worker in pool)

        await work_off(rig, readers, parts[0])
        before = spent()
        requests, seconds = zip(*[await work_off(rig, readers, part) for part in parts[1:]], strict=True)
        return Work(sum(requests), sum(seconds), *(now - then for now, then in zip(spent(), before, strict=True)))


def main():
    parser = arguments(__doc__)
    parser.add_argument("--dispatches", type=int, default=1)
    parser.add_argument("--policy", default="ddsm")
    options = parser.parse_args()
    region = city(options.policy)
    parts = stretches(feed(region, 1 + options.dispatches / 20, fix_seconds=600), options.dispatches)
    with kafka_at(options.kafka) as address:
        works = {count: asyncio.run(measure(address, region, parts, count)) for count in (1, 2)}
    for count, work in works.items():
        print(
            f"{count} optimisers: {work.requests} requests in {work.seconds:.1f} s and {work.cpu_seconds:.1f} CPU s, "
            f"each searching {work.searching_seconds / work.seconds / count:.0%} of the time"
        )
    one, two = (work.requests / work.seconds for work in works.values())
    print(f"requests a second: {one:.1f} and {two:.1f}, ratio {two / one:.2f}")


if __name__ == "__main__":
    main()
