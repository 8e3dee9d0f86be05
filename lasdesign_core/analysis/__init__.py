"""Observed outcomes, their likelihood, and fits."""
