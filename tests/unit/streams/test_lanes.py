import asyncio
from types import SimpleNamespace

from streams.roles.lanes import Lanes


def test_a_slow_partition_holds_up_no_other_and_each_keeps_its_order():
    async def play():
        done, tasks, go_on = [], [], asyncio.Event()

        async def work(events):
            if events[0].message.tp == "slow":
                await go_on.wait()
            done.append([(event.message.tp, event.number) for event in events])

        lanes = Lanes(work, lambda lane: tasks.append(asyncio.create_task(lane)), most=2)
        places = ["slow", "quick", "slow", "quick", "slow", "quick"]
        await lanes.add([SimpleNamespace(message=SimpleNamespace(tp=tp), number=n) for n, tp in enumerate(places)])
        await asyncio.sleep(0)
        assert done == [[("quick", 1), ("quick", 3)], [("quick", 5)]]
        go_on.set()
        await asyncio.sleep(0)
        assert done[2:] == [[("slow", 0), ("slow", 2)], [("slow", 4)]]

    asyncio.run(play())
