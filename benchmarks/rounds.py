"""Planning again after an edit."""

import json
import shutil
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from benchmarks.running import BY_METRES, Row, plan

_EAST_DEG = 0.00006  # 6.5 m at UPLB


def rounds(scratch: Path, quick: bool) -> Iterator[Row]:
    yield (
        "goal",
        "kept",
        "cost",
        "gap",
        "cameras unchanged",
        "added",
        "removed",
        "seconds to plan and audit",
        "whole command",
    )
    for goal in ((),) if quick else ((), ("budget=400", BY_METRES)):
        first = scratch / f"first{len(goal)}"
        before = plan("uplb", "sightlines", first, *goal)
        layer = json.loads((first / "processed/uplb/sightlines/cameras.geojson").read_bytes())
        sites = Counter(camera["properties"]["site_id"] for camera in layer["features"])
        pole = min(site for site, cameras in sites.items() if cameras == 3)
        moved = [each for each in layer["features"] if each["properties"]["site_id"] == pole]
        for camera in moved:
            camera["geometry"]["coordinates"][0] += _EAST_DEG
        for kept, cameras in (
            ("nothing: the first plan", None),
            ("every camera", layer["features"]),
            ("the moved pole", moved),
        ):
            run = before
            if cameras:
                (file := scratch / "edited.geojson").write_text(
                    json.dumps(layer | {"features": cameras})
                )
                data = shutil.copytree(first, scratch / f"{kept}{len(goal)}")
                run = plan("uplb", "sightlines", data, *goal, f"keep={file}")
            summary, changes = run.summary, run.summary.get("changes", {})
            yield (
                f"`{goal[0]}`" if goal else "full cover",
                kept,
                f"{summary['total_cost']:,g}",
                f"{summary['gap']:.1%}",
                *(changes.get(kind, "") for kind in ("unchanged", "added", "removed")),
                f"{summary['seconds']['plan'] + summary['seconds']['audit']:.1f}",
                f"{run.seconds:.1f}",
            )
