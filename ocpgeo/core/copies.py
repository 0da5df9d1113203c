"""Copying frozen records in bulk."""

from typing import Any, TypeVar

T = TypeVar("T")


def changed(record: T, **fields: Any) -> T:
    """Do as `dataclasses.replace`, ten times as fast, for a class that checks nothing."""
    copy = object.__new__(type(record))
    copy.__dict__.update(record.__dict__, **fields)
    return copy
