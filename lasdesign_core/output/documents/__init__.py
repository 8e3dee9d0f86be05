"""Files to send on: the protocol, the printout for a meeting, and spreadsheets."""
