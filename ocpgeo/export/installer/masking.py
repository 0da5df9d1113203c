"""The part of a camera's picture that is to be masked, and the words that go with it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ocpgeo.core.arrays import Flags, Floats
from ocpgeo.core.words import and_listed
from ocpgeo.export.result.layer import Layer
from ocpgeo.sight.audit.homes import at_furthest
from ocpgeo.sight.audit.picture_kernels import PRIVATE
from ocpgeo.sight.audit.pictures import Painter
from ocpgeo.sight.rays.viewer import Eye
from ocpgeo.sight.targets.dwellings import Dwellings

_MARGIN = 2.0  # hundredths of the picture, around what must stay clear
_MOST_NAMES = 4


class Masking:
    def __init__(self, dwellings: Dwellings, masks: Layer) -> None:
        is_home = np.append(dwellings.needs_mask, False)[dwellings.owner]
        rows = {row["building"]: k for k, row in enumerate(masks.rows()) if row["kind"] == "ground"}
        ground = dwellings.scene.frame.project(masks.geometry[list(rows.values())])
        self._painter = Painter(dwellings.viewer, None, ground, is_home)
        self._names: dict[str, list[str]] = defaultdict(list)
        for camera, name in zip(masks.fields["camera_id"], masks.fields["building"], strict=True):
            self._names[camera].append(name)

    def pixels(self, eye: Eye, clear: Sequence[Floats]) -> Flags | None:
        """Mark what to mask, behind foliage too, but for the boxes around the `clear` outlines."""
        if eye.camera.id not in self._names:
            return None
        far = replace(eye, camera=at_furthest(eye.camera))
        is_masked: Flags = self._painter.picture(far).paints == PRIVATE
        size = np.array(is_masked.shape[::-1]) / 100
        for corners in clear:
            left, top = ((corners.min(axis=0) - _MARGIN) * size).clip(0).astype(int)
            right, bottom = np.ceil((corners.max(axis=0) + _MARGIN) * size).clip(0).astype(int)
            is_masked[top:bottom, left:right] = False
        return is_masked

    def words(self, camera_id: str) -> str:
        if not (names := self._names.get(camera_id)):
            return ""
        more = [f"{len(names) - _MOST_NAMES:,} more"] if len(names) > _MOST_NAMES else []
        return f"Mask what is hatched: {and_listed(names[:_MOST_NAMES] + more)}."
