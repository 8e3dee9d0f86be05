"""The tables from which a trial is planned: guesses, doses, allocations and truths."""
