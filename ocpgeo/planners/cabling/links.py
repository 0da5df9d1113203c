"""The radio links that poles could have."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.sight.rays.radio import has_clearance, in_line_of_sight
from ocpgeo.sight.rays.viewer import Viewer

_SHORTEST_M = 1.0
_TRIED_PER_LINK = 4


@dataclass(frozen=True)
class Links:
    viewer: Viewer
    range_m: float
    _known: dict[tuple[tuple[float, ...], ...], bool] = field(default_factory=dict)

    def nearest(self, starts_xyz: Floats, ends_xyz: Floats, most: int) -> Ints:
        """Pair each start with the nearest few ends to which it has a clear link."""
        pairs, index = [], KDTree(ends_xyz[:, :2])
        for number, start in enumerate(starts_xyz):
            near = np.array(index.query_ball_point(start[:2], self.range_m), dtype=int)
            away_m = np.linalg.norm(ends_xyz[near] - start, axis=1)
            fits = (np.hypot(*(ends_xyz[near] - start)[:, :2].T) >= _SHORTEST_M) & (
                away_m <= self.range_m
            )
            near = near[fits][np.argsort(away_m[fits], kind="stable")]
            near = near[in_line_of_sight(self.viewer, start, ends_xyz[near])][
                : _TRIED_PER_LINK * most
            ]
            clear = (end for end in near.tolist() if self._is_clear(start, ends_xyz[end]))
            pairs += [(number, end) for _, end in zip(range(most), clear, strict=False)]
        return np.array(pairs, dtype=np.int64).reshape(-1, 2)

    def _is_clear(self, one: Floats, other: Floats) -> bool:
        key = tuple(sorted([tuple(one.tolist()), tuple(other.tolist())]))
        if key not in self._known:
            self._known[key] = has_clearance(self.viewer, *map(np.array, key))
        return self._known[key]
