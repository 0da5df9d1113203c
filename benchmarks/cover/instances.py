"""The benchmark instances by name, and their best published values."""

import csv
import os
import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse

from benchmarks.cover import towns
from benchmarks.running import cached, plan
from ocpgeo.cover import CoverProblem
from ocpgeo.sources.inputs.cover_files import read_cover_file
from ocpgeo.sources.inputs.rooms import ROOMS, room

# The best covers of the GECCO 2020 competition.
BEST_ROOM_COVERS = {
    **{"AC_01": 7, "AC_02": 4, "AC_03": 3, "AC_04": 5, "AC_05": 7, "AC_06": 10, "AC_07": 17},
    **{"AC_10": 20, "AC_11": 64, "AC_12": 136, "AC_13": 232, "AC_14": 353, "AC_15": 501},
    **{"AC_16": 868, "AC_17": 1334, "AC_18": 1906, "AC_32": 20342},
}
# Samples left uncovered by 1, 2, 3... cameras (Almousa 2025).
FRONTIERS = {"AC_01": [394, 224, 127, 56, 26, 1, 0], "AC_02": [826, 200, 9, 0]}

TOWNS = {
    "junctions-300": lambda: towns.junction_graph(300),
    "junctions-50000": lambda: towns.junction_graph(50_000),
    "sightlines": lambda: towns.sightlines(300, site_cost=0),
    "sightlines-sites": lambda: towns.sightlines(300, site_cost=2),
}

# The candidates of UPLB's default plan for points 6 m apart, by the cost of a new pole.
STREETS = {"uplb": 0, "uplb-sites": 2}


def _streets(site_cost: float) -> CoverProblem:
    with tempfile.TemporaryDirectory() as scratch:
        keys = f"site_cost={site_cost}", "sample_m=6", "write_model=true"
        plan("uplb", "sightlines", Path(scratch), *keys, solver_effort=0.01)
        arrays = cached(Path(scratch), "uplb", "plans/sightlines")[0].program
    shape = len(arrays["demand"]), len(arrays["cost"])
    entries = np.ones(len(arrays["indices"]), dtype=bool), arrays["indices"], arrays["indptr"]
    costs = {name: arrays[name] for name in ("cost", "site", "site_cost")}
    return CoverProblem(sparse.csc_array(entries, shape=shape), **costs)


def data_folder() -> Path | None:
    folder = os.environ.get("OCPGEO_TEST_DATA")
    return Path(folder, "cover") if folder and Path(folder, "cover").is_dir() else None


def best_library_values() -> dict[str, float]:
    """The OR-Library files that are at hand, with their best weighted values."""
    if (folder := data_folder()) is None:
        return {}
    with (folder / "orlib.csv").open() as file:
        return {Path(row["file"]).stem: float(row["weighted_best"]) for row in csv.DictReader(file)}


def available(name: str) -> bool:
    if name in STREETS:
        return data_folder() is not None
    return name in ROOMS or name in TOWNS or name in best_library_values()


def load(name: str) -> CoverProblem:
    if name in ROOMS:
        return room(name)
    if name in STREETS:
        return _streets(STREETS[name])
    if name in TOWNS:
        return TOWNS[name]()
    return read_cover_file(Path(data_folder() or "", f"{name}.txt"))
