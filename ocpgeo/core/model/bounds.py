"""Holding a bound against the plan that it is said to limit."""

from ocpgeo.core.errors import InternalError

ROUNDING = 1e-6  # of the value, and as much again in absolute terms
HALF_A_CENT = 0.005  # by which a total that was copied from a report may fall short


def checked_lower_bound(bound: float, value: float, rounding: float = ROUNDING) -> float:
    """Return a proven bound that is at most `value`. More than rounding above it is a bug."""
    _require_order(bound, value, rounding)
    return min(bound, value)


def checked_upper_bound(bound: float, value: float, rounding: float = ROUNDING) -> float:
    """Return a proven bound that is at least `value`. More than rounding below it is a bug."""
    _require_order(value, bound, rounding)
    return max(bound, value)


def _require_order(low: float, high: float, rounding: float) -> None:
    if not low <= high + rounding * (1 + abs(high)):
        raise InternalError(f"a plan and its bound are in the wrong order ({low:g} > {high:g})")
