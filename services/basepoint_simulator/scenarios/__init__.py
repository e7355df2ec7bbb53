"""The built-in scenarios, and the reader of a scenario folder."""
