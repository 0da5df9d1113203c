"""Amounts, shares and bounds from a plan's summary, as text."""

import math
from collections.abc import Sequence
from typing import Any

from ocpgeo.core.runtime.notices import counted

Summary = dict[str, Any]
NOT_PUBLIC = "Not for the public: this shows where the cameras do not see."


def amount(value: float) -> str:
    """Write an amount to the cent. Half a cent goes up, as it does in the report's script."""
    return f"{value + 1e-5:,.2f}".removesuffix(".00")


def currency(summary: Summary) -> str:
    return str(summary.get("settings", {}).get("area", {}).get("currency") or "")


def money(value: float, summary: Summary) -> str:
    return f"{amount(value)} {currency(summary)}".rstrip()


def total(value: float, summary: Summary) -> str:
    """Write a sum of the plan's prices, with a mark if some of them are not money."""
    return money(value, summary) + (" (partly unpriced)" if summary.get("unitless_prices") else "")


def chooses_by_life(summary: Summary) -> bool:
    return plan_settings(summary).get("budget_covers") == "life"


def budgeted(summary: Summary) -> float:
    """Give the plan's total in the terms of its budget: for its life, or else to build."""
    return float(
        summary["running"]["life_cost"] if chooses_by_life(summary) else summary["total_cost"]
    )


def span(summary: Summary) -> str:
    """Give the words that follow a cost in the terms of the plan's budget."""
    if not chooses_by_life(summary):
        return ""
    return f" over {counted(summary['running']['years'], 'year')}"


def share(fraction: float) -> str:
    """Write a share as a percentage, rounded down so that 100% means all."""
    return f"{math.floor(1000 * fraction + 1e-3) / 10:g}%"


def gap(summary: Summary, field: str = "gap") -> str:
    """Write a share of the plan's own cost, or of the most that any plan could see, rounded up."""
    about = "" if summary.get("bound_is_strict", True) else "about "
    return f"{about}{math.ceil(1000 * summary[field] - 1e-6) / 10:g}%"


def and_listed(items: Sequence[str]) -> str:
    """Join items as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def distance(metres: float) -> str:
    return f"{metres / 1000:,.1f} km" if metres >= 2000 else f"{metres:,.0f} m"


def plan_settings(summary: Summary) -> dict[str, Any]:
    return dict(summary["settings"]["plans"][summary["plan"]])


MODE_WORDS = {"drive": "driving", "walk": "walking"}
MAPPED_WAYS_ONLY = (
    "Only the mapped ways inside the area count: someone who crosses a garden or climbs a fence "
    "is not counted."
)


def pocket(metres: float) -> str:
    """Write how far one can get unseen, rounded up."""
    return (
        f"{math.ceil(metres / 100) / 10:,.1f} km" if metres >= 2000 else f"{math.ceil(metres):,} m"
    )


def journey_share(figures: dict[str, Any], word: str = "seen") -> str:
    """Write the share of a mode's journeys that is seen or read, in whole per cent."""
    if (fraction := figures[f"journeys_{word}"]) is None:
        return ""
    return f"{math.floor(100 * fraction + 1e-3)}%"
