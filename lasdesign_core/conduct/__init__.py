"""A trial under way, real or simulated."""
