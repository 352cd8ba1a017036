"""A call log's rows as named tuples."""

from moveup.call_logs.call_log import LoggedCall, UnitRow


def calls_of(log):
    return map(LoggedCall._make, log.calls.select(LoggedCall._fields).iter_rows())


def unit_rows_of(log):
    return map(UnitRow._make, log.unit_rows.select(UnitRow._fields).iter_rows())
