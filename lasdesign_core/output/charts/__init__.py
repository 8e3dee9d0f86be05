"""Charts for the pages."""
