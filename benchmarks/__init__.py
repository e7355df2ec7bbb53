"""Basepoint beside its peers. `make bench` runs them all; `make bench ONLY=commit` runs some."""
