"""Two-step Security-Constrained Economic Dispatch (6.5.7.3)."""
