"""Reading call logs, building a region, the simulator, statistics and reports."""
