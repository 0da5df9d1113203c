"""`ocpgeo venue`."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ocpgeo.cli.terminal import print_table, showing_progress


def venue(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A vector file with the outline and its holes.")
    ],
    planar: Annotated[bool, Option("--planar", help="The file is a floor plan in metres.")] = False,
    fov: Annotated[float, Option(metavar="DEG", help="The field of view.")] = 360,
    range_m: Annotated[
        float | None, Option("--range", metavar="M", help="How far a camera sees.")
    ] = None,
    budget: Annotated[
        int | None, Option(metavar="K", help="See the most area with K cameras.")
    ] = None,
    frontier: Annotated[
        bool, Option("--frontier", help="Add the area seen by each number of cameras.")
    ] = False,
    mounts: Annotated[
        str, Option(metavar="corners|walls|anywhere", help="Where cameras may stand.")
    ] = "corners",
    method: Annotated[
        str, Option(metavar="exact|greedy|art-gallery", help="Whose placements to print.")
    ] = "exact",
    spacing: Annotated[
        float | None, Option(metavar="M", help="Between sites on walls and floor.")
    ] = None,
    osm: Annotated[
        Path | None, Option(metavar="FILE", help="A map whose buildings become holes.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Find the fewest cameras that see all of a plaza, hall or car park."""
    from ocpgeo.pipeline.venue_request import answer_venue

    keys = {
        "fov_deg": fov,
        "range_m": range_m,
        "budget": budget,
        "frontier": frontier,
        "mounts": mounts,
        "method": method,
        "site_spacing_m": spacing,
    }
    with showing_progress():
        answer = answer_venue(file, planar, osm, keys)
    if as_json:
        print(json.dumps(answer, allow_nan=False))
    else:
        _print_answer(answer, budget is not None)


def _print_answer(answer: dict[str, Any], has_budget: bool) -> None:
    from ocpgeo.core.words import share

    bound = share(answer["bound"]) if has_budget else answer["bound"]
    rows = [(f"{answer['status']}, bound {bound}", answer)]
    rows += [
        (name.replace("_", " "), answer[name])
        for name in ("greedy", "art_gallery")
        if name in answer
    ]
    rows += [
        ("frontier, proven" if point["proven"] else "frontier", point)
        for point in answer.get("frontier", ())
    ]
    print_table(
        [
            {"answer": name, "cameras": row["cameras"], "seen": share(row["seen_fraction"])}
            for name, row in rows
        ]
    )
    print()
    print_table(
        [{key: f"{value:.10g}" for key, value in place.items()} for place in answer["placements"]]
    )
