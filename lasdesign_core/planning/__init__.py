"""What a statistician asks: a design, a sequence, a way out of a conflict, and so on."""
