"""Reading an agency's call log as it was exported."""

from replay.logs.call_log import CallLog, LoggedCall, UnitRow
from replay.logs.read import read_log
from replay.logs.summary import Summary
from replay.reading import Reading

__all__ = ["CallLog", "LoggedCall", "Reading", "Summary", "UnitRow", "read_log"]
