"""Zoom lenses, and plans that pay for their cable."""

import json
from collections.abc import Iterator
from pathlib import Path

from benchmarks.running import BY_METRES, Row, Run, data_folder, plan

_UPLB_HUB = "cabling.hubs=[[121.2413,14.1650]]"


def zoom(scratch: Path, quick: bool) -> Iterator[Row]:
    yield ("lens", "sites", "cameras", "cost", "gap", "sure", "seconds", "MB")
    varifocal = ("cameras.zoom.focal_mm=[2.8,12]", "cameras.zoom.sensor_width_mm=5.4")
    for number, (lens, keys) in enumerate((("fixed, 60°", ()), ("2.8 to 12 mm", varifocal))):
        run = plan(
            "uplb",
            "sightlines",
            scratch / str(number),
            recipe=keys,
            solver_effort=0.1 if quick else 1,
        )
        summary = run.summary
        yield (
            lens,
            summary["sites"],
            summary["cameras"],
            f"{summary['cost']:,g}",
            f"{summary['gap']:.1%}",
            f"{summary['sure_fraction']:.1%}",
            f"{run.seconds:.0f}",
            run.peak_mb,
        )


def cable(scratch: Path, quick: bool) -> Iterator[Row]:
    yield (
        "plan",
        "sites",
        "total cost",
        "of which cable",
        "gap of the routing",
        "against cable afterwards",
        "seconds",
        "MB",
    )
    yield _row(
        "UPLB, `budget=150`",
        plan("uplb", "sightlines", scratch / "budget", "budget=150", BY_METRES, recipe=[_UPLB_HUB]),
    )
    if quick:
        return
    yield _row("UPLB, full cover", plan("uplb", "sightlines", scratch / "full", recipe=[_UPLB_HUB]))
    poles, panels = (
        json.dumps(str(data_folder() / f"vancouver/street_lighting_{name}.csv"))
        for name in ("poles", "service_panels")
    )
    run = plan(
        "downtown",
        "sightlines",
        scratch / "city",
        f"sites={poles}",
        recipe=[f"cabling.hubs={panels}"],
    )
    yield _row("Downtown Vancouver, full cover", run)


def _row(name: str, run: Run) -> Row:
    summary, cabling = run.summary, run.summary["cabling"]
    apart = cabling["planned_apart"]
    return (
        name,
        f"{summary['sites']:,}",
        f"{summary['total_cost']:,.1f}",
        f"{cabling['cost']:,.1f}",
        f"{1 - cabling['bound'] / cabling['cost']:.2%}",
        f"sees {summary['value'] / apart['value'] - 1:.1%} more"
        if apart["value"]
        else f"costs {1 - summary['total_cost'] / apart['total_cost']:.1%} less",
        f"{run.seconds:.0f}",
        run.peak_mb,
    )
