"""Worker processes: SCIP cannot be interrupted from Python, and cvxpy is not thread-safe."""
