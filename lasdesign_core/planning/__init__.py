"""What is asked before a trial: a design, the sequence, conflicts, frontier and sample size."""
