"""Whether a radio link is clear: its line of sight, and enough of the Fresnel zone around it."""

import math

import numpy as np

from ocpgeo.core.arrays import Flags, Floats
from ocpgeo.sight.rays.ray_kernels import CLEAR
from ocpgeo.sight.rays.viewer import Viewer

FREQUENCY_GHZ = 5.8  # the lowest band in common use, whose zone is the widest
CLEAR_SHARE = 0.6  # of the first zone's radius
_STATIONS = np.array([0, 0.02, 0.15, 0.5, 0.85, 0.98, 1])
_AROUND = 8
_CHORD_SAG = 1.15  # straight lines between the stations cut inside the zone by less than this


def fresnel_radius_m(length_m: float, share: Floats) -> Floats:
    """The radius that must be clear, at these shares of the way along a link."""
    wavelength_m = 0.2998 / FREQUENCY_GHZ
    return np.asarray(CLEAR_SHARE * np.sqrt(wavelength_m * length_m * share * (1 - share)))


def in_line_of_sight(viewer: Viewer, start_xyz: Floats, ends_xyz: Floats) -> Flags:
    """Closed land counts, as a link that an unmapped house blocks cuts a whole site off."""
    return np.asarray(viewer.blockers(start_xyz, ends_xyz, avoids_closed_land=True) == CLEAR)


def has_clearance(viewer: Viewer, start_xyz: Floats, end_xyz: Floats) -> bool:
    """Test a cage of lines around the zone. Nothing in the scene is small enough to slip in."""
    length_m = math.dist(start_xyz, end_xyz)
    ahead = (end_xyz - start_xyz) / length_m
    side = np.array([ahead[1], -ahead[0], 0.0]) / math.hypot(ahead[0], ahead[1])
    turns = np.arange(_AROUND) * math.tau / _AROUND
    outward = np.cos(turns)[:, None] * side + np.sin(turns)[:, None] * np.cross(side, ahead)
    radius_m = fresnel_radius_m(length_m, _STATIONS) * _CHORD_SAG / math.cos(math.pi / _AROUND)
    centres = start_xyz + _STATIONS[:, None] * (end_xyz - start_xyz)
    cage = centres[:, None] + radius_m[:, None, None] * outward
    return viewer.are_all_clear(cage[:-1].reshape(-1, 3), cage[1:].reshape(-1, 3))
