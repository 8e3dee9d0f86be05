"""Measurements of speed and memory against their targets."""
