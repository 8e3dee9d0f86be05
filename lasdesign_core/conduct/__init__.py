"""One trial under way: its record, the guard, the belief, the plan, the choice and the rules."""
