"""Engines find and prove designs. They know arrays, not doses or drugs."""
