"""Dispatch, commitment and pricing, and a checker that shares no code with them."""
