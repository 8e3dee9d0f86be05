"""The command line. docs/command-line.md is its manual."""
