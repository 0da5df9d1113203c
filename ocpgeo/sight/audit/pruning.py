"""The trees whose pruning would open the most street to a plan's own cameras."""

from collections.abc import Sequence

import numpy as np
import shapely

from ocpgeo.core.model.audit import Pruning
from ocpgeo.sight.rays.ray_kernels import FOLIAGE
from ocpgeo.sight.rays.viewer import Eye, Viewer
from ocpgeo.sight.targets.points import Targets

LISTED_TREES = 10
_LEAST_WORTH_M = 1.5  # less is a single point, which a sight line only grazes


def best_pruning(viewer: Viewer, eyes: Sequence[Eye], unseen: Targets) -> list[Pruning]:
    """List trees by the blind street that each alone hides from a camera that points at it.

    No metre counts for two trees, so the figures may be added up.
    """
    crowns, unseen = viewer.scene.crowns, unseen.only(unseen.street_m > 0)
    if not len(crowns) or not len(unseen):
        return []
    ids, first, tree_of = np.unique(crowns.tree_id, return_index=True, return_inverse=True)
    pairs = [np.empty((0, 2), dtype=np.int64)]
    for eye in eyes:
        which = eye.in_range(unseen)
        which = which[eye.margin_m(unseen.xyz[which]) >= 0]
        which = which[viewer.blockers(eye.xyz, unseen.xyz[which]) == FOLIAGE]
        if len(which):
            crown = viewer.sole_crowns(eye.xyz, unseen.xyz[which])
            pairs.append(np.column_stack([tree_of[crown], which])[crown >= 0])
    tree, point = np.unique(np.vstack(pairs), axis=0).T

    blind_m, found = unseen.street_m.copy(), list[Pruning]()
    while len(tree) and len(found) < LISTED_TREES:
        opens_m = np.bincount(tree, blind_m[point])
        if opens_m[best := int(opens_m.argmax())] < _LEAST_WORTH_M:
            break
        opened = point[tree == best]
        street = int(np.bincount(unseen.street[opened], blind_m[opened]).argmax())
        x, y = crowns.trunk_xy[first[best]].tolist()
        if np.isnan(x):
            x, y = shapely.union_all(crowns.geometry[tree_of == best]).centroid.coords[0]
        found.append(Pruning(str(ids[best]), (x, y), street, float(opens_m[best])))
        blind_m[opened] = 0
    return found
