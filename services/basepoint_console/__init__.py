"""The HTTP intake and the web console."""
