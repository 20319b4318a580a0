"""Evaluates queries on a Ray cluster. It needs the `ray` extra."""

from ._pool import Pool

__all__ = ["Pool"]
