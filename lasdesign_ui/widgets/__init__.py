"""Boxes, tables, text and charts that know no page."""
