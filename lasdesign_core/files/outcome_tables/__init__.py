"""Outcomes, from the tables that trials keep."""

from lasdesign_core.files.outcome_tables.reader import read_outcome_table

__all__ = ["read_outcome_table"]
