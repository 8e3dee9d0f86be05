"""Reading and writing what users store: scenario files, links and tables."""
