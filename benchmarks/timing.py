"""Timing that other work on the machine does not inflate."""

import time


def timed(work, *arguments, **options):
    """The result of the call, and the CPU seconds that it took."""
    started = time.process_time()
    return work(*arguments, **options), time.process_time() - started
