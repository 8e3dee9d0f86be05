"""The method on plain arrays: the problem, Theorem 1 and the engines. Nothing here is clinical."""
