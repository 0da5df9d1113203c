"""A plan's integer program for other solvers, and the table that says what each name in it is."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy import sparse

from ocpgeo.core.geometry.projection import DEGREE_DECIMALS, Frame, wrap_deg
from ocpgeo.core.model.plans import Features
from ocpgeo.cover import CoverProblem
from ocpgeo.cover.mip.named import NamedFormulation
from ocpgeo.export.cover_files import write_mps
from ocpgeo.export.result.schedule import csv_of

# What each family of names is about, and what it means.
_MEANINGS = {
    "x": ("candidates", "1 if this camera is chosen"),
    "y": ("sites", "1 if this site is built"),
    "z": ("targets", "1 if this target is missed"),
    "w": ("targets", "1 if one particular site sees this target"),
    "settled": ("", "fixed at 1; it adds to the objective what no choice can change"),
    "cover": ("targets", "this target is seen as often as it asks, unless it is missed"),
    "view": ("targets", "a site counts for this target only if one of its cameras sees it"),
    "open": ("candidates", "this camera needs its site"),
    "reach": ("targets", "a site that can see this target is built, unless it is missed"),
    "cap": ("sites", "this site carries no more than cameras_per_site"),
    "limit": ("", "the budget, the number of cameras, or the weight that may be missed"),
}
_COLUMNS = (
    *("longitude", "latitude", "site_id", "type", "bearing_deg", "tilt_deg", "hfov_deg"),
    *("height_m", "cost", "kind", "street_id", "weight"),
)


def program_files(program: dict[str, Any], frame: Frame) -> dict[str, bytes]:
    arrays = dict(program)
    indices, indptr, budget, share, about = map(
        arrays.pop, ("indices", "indptr", "budget", "share", "about")
    )
    shape = (len(arrays["weight"]), len(arrays["cost"]))
    matrix = sparse.csc_array((np.ones(len(indices), dtype=bool), indices, indptr), shape=shape)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "model.mps"
        named = write_mps(CoverProblem(matrix, **arrays), path, budget=budget, share=share)
        table = [["name", "role", "meaning", *_COLUMNS], *_meanings(named, about, frame)]
        return {"model.mps": path.read_bytes(), "model.csv": csv_of(table)}


def _meanings(
    named: NamedFormulation, about: dict[str, Features], frame: Frame
) -> Iterator[list[Any]]:
    facts = {kind: _facts(features, frame) for kind, features in about.items()}
    subjects = named.subjects | {"w": named.subjects.get("view", np.empty(0, int))}
    for role, names in (("variable", named.variables), ("constraint", named.constraints)):
        for name in names:
            family, digits, _ = re.split(r"(\d+|$)", name, maxsplit=1)
            kind, meaning = _MEANINGS[family]
            if not kind:
                yield [name, role, meaning, *[""] * len(_COLUMNS)]
                continue
            # The others carry their subjects' own numbers.
            is_counted = family in subjects and family != "cover"
            yield [
                name,
                role,
                meaning,
                *facts[kind][subjects[family][int(digits)] if is_counted else int(digits)],
            ]


def _facts(features: Features, frame: Frame) -> list[tuple[Any, ...]]:
    """List the cells of each feature. A route or a journey is placed at a point on it."""
    lon, lat = frame.to_degrees(
        shapely.get_coordinates(shapely.point_on_surface(features.geometry))
    ).T
    place = {
        "longitude": wrap_deg(lon).round(DEGREE_DECIMALS),
        "latitude": lat.round(DEGREE_DECIMALS),
    }
    fields, blank = features.fields | place, [""] * len(lon)
    return list(
        zip(*(np.asarray(fields.get(name, blank)).tolist() for name in _COLUMNS), strict=True)
    )
