"""Stage values as .npz: arrays, and JSON for the rest. No pickles, so a cache cannot run code."""

import dataclasses
import hashlib
import json
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ocpgeo.core.arrays import shapes, starts_of
from ocpgeo.core.geometry import grid, projection
from ocpgeo.core.model import (
    audit,
    cables,
    mapdata,
    mesh,
    network,
    plans,
    poses,
    roadway,
    scene,
    travel,
)
from ocpgeo.core.runtime.notices import progress

_MODULES = grid, projection, audit, cables, mapdata, mesh, network, plans, poses, roadway, scene
_CLASSES: dict[str, Any] = {
    name: kind
    for module in (*_MODULES, travel)
    for name, kind in vars(module).items()
    if dataclasses.is_dataclass(kind)
}


def save(value: object, path: Path) -> None:
    with path.open("wb") as file:
        np.savez(file, **_as_arrays(value))


def digest(value: object) -> str:
    """Make a checksum of a value, with all of its arrays."""
    total = hashlib.sha256()
    for array in _as_arrays(value).values():
        total.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    return total.hexdigest()


def _as_arrays(value: object) -> dict[str, Any]:
    arrays: dict[str, Any] = {}

    def stored(array: np.ndarray) -> str:
        arrays[name := f"a{len(arrays)}"] = array
        return name

    def encode(thing: Any) -> Any:
        if isinstance(thing, np.ndarray) and thing.dtype == object:
            blobs = shapely.to_wkb(thing).tolist()
            content = np.frombuffer(b"".join(blobs), dtype=np.uint8)
            return {"$shapes": [stored(content), stored(starts_of([len(blob) for blob in blobs]))]}
        if isinstance(thing, np.ndarray):
            return {"$array": stored(thing)}
        if isinstance(thing, np.generic):
            return thing.item()
        if hasattr(thing, "indptr"):  # a sparse pattern, by columns
            return {"$pattern": [thing.indices, thing.indptr, thing.shape]}
        parts = [getattr(thing, field.name) for field in dataclasses.fields(thing)]
        return {"$class": [type(thing).__name__, parts]}

    text = json.dumps(value, default=encode)
    return arrays | {"json": np.frombuffer(text.encode(), dtype=np.uint8)}


def load_if_whole(path: Path) -> Any:
    """Load a stored value, or return None if the file is missing or fails its checksums."""
    if not path.exists():
        return None
    try:
        return _load(path)
    except Exception:  # whatever the damage, the cure is to compute it again
        progress(f"A cached {path.parent.name} is damaged, and is made again")
        return None


def _load(path: Path) -> Any:
    with np.load(path, allow_pickle=False) as arrays:

        def decode(thing: dict[str, Any]) -> Any:
            if "$array" in thing:
                return arrays[thing["$array"]]
            if "$pattern" in thing:
                from scipy.sparse import csc_array

                rows, starts, shape = thing["$pattern"]
                return csc_array((np.ones(len(rows), dtype=bool), rows, starts), tuple(shape))
            if "$shapes" in thing:
                content = arrays[thing["$shapes"][0]].tobytes()
                starts = arrays[thing["$shapes"][1]].tolist()
                return shapely.from_wkb(shapes(content[a:b] for a, b in pairwise(starts)))
            if "$class" in thing:
                name, parts = thing["$class"]
                fields = dataclasses.fields(_CLASSES[name])
                return _CLASSES[name](
                    *(
                        tuple(p) if f.name == "xy" and isinstance(p, list) else p
                        for f, p in zip(fields, parts, strict=True)
                    )
                )
            return thing

        return json.loads(arrays["json"].tobytes(), object_hook=decode)
