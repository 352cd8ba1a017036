"""The compliance table of Gendreau, Laporte and Semet (2006): the posts to hold at each level."""

from optimizer.compliance.model import compliance_table
from optimizer.compliance.table import ComplianceTable, level_moves

__all__ = ["ComplianceTable", "compliance_table", "level_moves"]
