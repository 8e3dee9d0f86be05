"""Scenarios as users store them: files and links."""
