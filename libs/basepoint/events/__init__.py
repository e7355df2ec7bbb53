"""The envelope, one schema for each event, and the topics."""
