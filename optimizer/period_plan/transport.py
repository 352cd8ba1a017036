"""The cheapest assignment of zones to units that have limited room, mended quickly after one unit moves.

This is a transportation problem, solved by successive shortest paths. Each unit has a price, and each zone always
holds the units that are cheapest for it at those prices; prices rise until no unit is overloaded. A search calls this
a million times from compiled code and keeps the prices between calls, which no library's solver allows.

Units are numbered by slot. One more slot, of unlimited room and a fixed cost, takes what no unit can.
"""

import numpy as np

from optimizer.compiled import Floats, Ints, compiled

EVERY_SLOT = -1


@compiled
def assign(
    cost: Floats,
    required: Ints,
    room: Ints,
    unserved_cost: float,
    posts: Ints,
    price: Floats,
    held: Ints,
    moved: int | np.int64,
    cutoff: float,
) -> float:
    """Update `price` (by slot) and `held` (zones × slots held) for the units at `posts`, and return the least cost.

    `cost` is posts × zones. `moved` is the one slot whose post has changed since they were last updated, or
    EVERY_SLOT. Returns infinity, leaving both unusable, as soon as the cost is sure to exceed `cutoff`.
    """
    spare = len(posts)
    load = np.zeros(spare + 1, np.int64)
    bound = 0.0
    for zone in range(len(required)):
        stale, paid, dearest = moved == EVERY_SLOT, 0.0, -np.inf
        for seat in range(0 if stale else required[zone]):
            slot = held[zone, seat]
            offer = unserved_cost if slot == spare else cost[posts[slot], zone] + price[slot]
            stale, paid, dearest = stale or slot == moved, paid + offer, max(dearest, offer)
        if stale or cost[posts[moved], zone] + price[moved] < dearest:
            paid = 0.0
            for seat in range(required[zone]):
                cheapest, chosen = unserved_cost, spare
                for slot in range(spare):
                    offer = cost[posts[slot], zone] + price[slot]
                    if offer < cheapest and not _holds(held, zone, seat, slot):
                        cheapest, chosen = offer, slot
                held[zone, seat] = chosen
                paid += cheapest
        bound += paid
        for seat in range(required[zone]):
            load[held[zone, seat]] += 1
    for slot in range(spare):
        bound -= price[slot] * room[posts[slot]]
    if bound > cutoff or not _balance(cost, required, room, unserved_cost, posts, price, held, load, cutoff - bound):
        return np.inf
    total = 0.0
    for zone in range(len(required)):
        for seat in range(required[zone]):
            total += unserved_cost if held[zone, seat] == spare else cost[posts[held[zone, seat]], zone]
    return total


@compiled
def _holds(held: Ints, zone: int, seats: int, slot: int) -> bool:
    found = False
    for seat in range(seats):
        found |= held[zone, seat] == slot
    return found


@compiled
def _balance(
    cost: Floats,
    required: Ints,
    room: Ints,
    unserved_cost: float,
    posts: Ints,
    price: Floats,
    held: Ints,
    load: Ints,
    allowance: float,
) -> bool:
    """Shift zones until no unit is overloaded and every priced unit is full, unless that costs over `allowance`.

    The nodes are the slots and a sink, to which each slot passes the load that it is `booked` for.
    """
    spare, sink, width = len(posts), len(posts) + 1, held.shape[1]
    limit, booked, excess = np.zeros(sink + 1, np.int64), np.zeros(sink + 1, np.int64), np.zeros(sink + 1, np.int64)
    level, far = np.zeros(sink + 1), np.zeros(sink + 1)
    for slot in range(sink):
        limit[slot] = held.size + 1 if slot == spare else room[posts[slot]]
        level[slot] = 0.0 if slot == spare else price[slot]
        booked[slot] = limit[slot] if level[slot] > 0 else min(load[slot], limit[slot])
        excess[slot] = load[slot] - booked[slot]
        excess[sink] -= excess[slot]
    surplus = 0
    for node in range(sink + 1):
        surplus += max(excess[node], 0)
    first, parent, via = np.zeros(sink + 1, np.int64), np.zeros(sink + 1, np.int64), np.zeros(sink + 1, np.int64)
    settled, following = np.zeros(sink + 1, np.int64), np.zeros(held.size if surplus else 0, np.int64)

    for remaining in range(surplus, 0, -1):
        for node in range(sink + 1):
            first[node], parent[node], settled[node] = -1, -1, 0
            far[node] = 0.0 if excess[node] > 0 else np.inf
        for zone in range(len(required)):
            for seat in range(required[zone]):
                following[zone * width + seat] = first[held[zone, seat]]
                first[held[zone, seat]] = zone * width + seat

        while True:
            node, nearest = sink, np.inf
            for other in range(sink + 1):
                if far[other] < nearest and not settled[other]:
                    node, nearest = other, far[other]
            if nearest * remaining > allowance:
                return False
            if excess[node] < 0:
                break
            settled[node] = 1
            for other in range(0 if node == sink else sink, sink + 1):
                length = nearest + level[other] - level[node]
                has_arc = booked[other] > 0 if node == sink else booked[node] < limit[node]
                if has_arc and length < far[other] and not settled[other]:
                    far[other], parent[other], via[other] = length, node, -1
            member = first[node]
            while member >= 0:
                zone = member // width
                paid = (unserved_cost if node == spare else cost[posts[node], zone]) + level[node]
                for other in range(sink):
                    offer = (unserved_cost if other == spare else cost[posts[other], zone]) + level[other]
                    shorter = nearest + offer - paid < far[other] and not settled[other]
                    if shorter and (other == spare or not _holds(held, zone, required[zone], other)):
                        far[other], parent[other], via[other] = nearest + offer - paid, node, member
                member = following[member]

        allowance -= nearest * remaining
        for other in range(sink + 1):
            if settled[other]:
                level[other] += nearest - far[other]
        excess[node] += 1
        while parent[node] >= 0:
            if via[node] >= 0:
                held[via[node] // width, via[node] % width] = node
            elif node == sink:
                booked[parent[node]] += 1
            else:
                booked[node] -= 1
            node = parent[node]
        excess[node] -= 1

    for slot in range(spare):
        price[slot] = max(level[slot] - level[sink], 0.0)
    return True
