"""Readers and writers of the files that ERCOT publishes and accepts."""
