"""Prices, charges and statements."""
