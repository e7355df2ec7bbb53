"""Runs a service on Kafka or on the embedded log."""
