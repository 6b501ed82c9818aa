"""The rows of a table cut into sweeps, and stored grids taken apart into sweeps again."""
