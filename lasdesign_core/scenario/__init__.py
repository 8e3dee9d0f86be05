"""The clinical side: models, constraints, criteria, the file's structure, and the way to arrays."""
