"""The search's one kind of step: put one post in place of another, over a run of consecutive levels.

Between two levels of the run nothing changes, so only its two ends can break the limit on changes. That makes the
best run for a pair of posts a maximum-subarray problem, solved for all pairs in one pass up the table.
"""

import numpy as np

from optimizer.compiled import Floats, Ints, compiled


@compiled
def best_run(
    table: Ints, gains: Floats, weight: Floats, max_changes: Ints, noise: float, running: Floats, since: Ints
) -> tuple[float, int, int, int, int]:
    """The best step as (gain, post given up, post taken, lowest level, highest level). The gain is 0 if none gains.

    `gains` is levels × posts × posts, -inf where a swap is impossible. `running` and `since` are working space.
    """
    top, posts = len(table) - 1, table.shape[1]
    best = (0.0, 0, 0, 0, 0)
    spare_above = max_changes[0]
    for level in range(1, top + 1):
        below, here, above = table[level - 1], table[level], table[min(level + 1, top)]
        spare_below, spare_above = spare_above, max_changes[level] if level < top else 1
        for post in range(posts):
            spare_above -= max(0, here[post] - above[post])
        for source in range(posts):
            if here[source] == 0:
                continue
            going_on = below[source] > 0
            for target in range(posts):
                gain = gains[level, source, target]
                total = running[source, target] if going_on else -np.inf
                more_below = int(below[source] >= here[source]) - int(below[target] > here[target])
                if total < 0 and more_below <= spare_below:
                    total, since[source, target] = 0.0, level
                total = total + weight[level] * (gain - noise) if gain > -np.inf else -np.inf
                running[source, target] = total
                if total > best[0]:
                    more_above = int(here[target] >= above[target]) - int(here[source] > above[source])
                    if more_above <= spare_above:
                        best = (total, source, target, since[source, target], level)
    return best
