"""Widgets that edit the scenario."""
