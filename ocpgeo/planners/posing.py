"""A model's problem laid open, for a researcher to solve in their own way."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Ints, shapes
from ocpgeo.core.model.plans import Features, Layout
from ocpgeo.core.model.poses import Poses
from ocpgeo.cover import CoverProblem
from ocpgeo.planners.brief import Brief, Solved
from ocpgeo.planners.hardware import Hardware


class Statement(NamedTuple):
    """A covering problem, and what its parts stand for. Columns past the candidates are given."""

    problem: CoverProblem
    sites: Features  # by the problem's numbers. Those that no candidate stands on are of no account
    candidates: Features
    targets: Features
    required: Flags  # the targets that the goal does not trade against cost
    column_names: list[str]
    row_names: list[str]
    budget: float | None = None  # infinite if only the cameras are counted
    least_weight: float | None = None
    most_cameras: float = math.inf
    paid: float = 0.0  # for the given cameras
    met: float = 0.0  # the weight that those meet, and that is left out of the targets


class Posed(ABC):
    """What a model's `poser` returns."""

    note = ""  # on what the statement leaves out

    @property
    @abstractmethod
    def statement(self) -> Statement: ...

    @abstractmethod
    def selected(self, columns: Ints) -> Solved:
        """Make a plan of these candidates, whether or not they meet the goal."""

    @abstractmethod
    def solved(self, brief: Brief[Any]) -> Solved:
        """Run the model's own search, for the goal of a brief that differs in nothing else."""

    def settled_keys(self) -> dict[str, Any]:
        """Spell out the defaults that another goal would change."""
        return {}


def sites_of(hardware: Hardware) -> Features:
    """Describe each mount, under the id of its site."""
    mounts = hardware.mounts
    fields: dict[str, Any] = {
        "site_id": np.array(hardware.site_ids, dtype=str),
        "mount": mounts.kind[mounts.pole],
        "cost": mounts.cost[mounts.pole],
        "height_m": mounts.height_m,
    }
    return Features(shapes(shapely.points(mounts.xy)), fields)


def candidates_of(hardware: Hardware, poses: Poses, with_given: bool = False) -> Features:
    sites, lenses, rules = sites_of(hardware), hardware.rules.lenses, hardware.rules
    fields: dict[str, Any] = {
        "site_id": np.asarray(sites.fields["site_id"])[poses.site],
        "type": np.array([lens.name for lens in lenses])[poses.lens],
        "cost": hardware.lens_costs[poses.lens],
        "bearing_deg": poses.bearing_deg,
        "tilt_deg": poses.tilt_deg,
        "hfov_deg": np.array([lens.hfov_deg for lens in lenses])[poses.lens],
        "range_m": np.array([lens.range_m(rules.px_per_m) for lens in lenses])[poses.lens],
        "height_m": hardware.mounts.height_m[poses.site],
    }
    geometry = sites.geometry[poses.site]
    if with_given and (given := hardware.given.cameras):
        geometry = np.append(geometry, shapely.points([camera.xy for camera in given]))
        fields = {
            name: np.append(own, [0.0 if name == "cost" else getattr(c, name) for c in given])
            for name, own in fields.items()
        }
    return Features(geometry, fields)


def as_selected(layout: Layout, most: float | None = None) -> Layout:
    """Mark a plan as the user's own choice, of which no bound is known but the `most` there is."""
    bound = 0.0 if layout.value is None else max(most or 0.0, layout.value)
    figures = layout.figures | {"selected": True}
    return replace(layout, status="feasible", bound=bound, cost_bound=None, figures=figures)
