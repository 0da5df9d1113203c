"""Maximising the Criminal Visibility Index: the sum over cells of the best camera's value.

Taking the best of graded values is not set cover, so the covering engine cannot serve here. The
index is that of Tapia-McClung and Lopez-Farias (2024), who rank sites by their own value and keep
them a radius apart. This module maximises the sum itself:

    take cameras by lazy greedy, or the published choice if that is better
    repeat: move each camera to wherever it adds most, until none gains
    bound the result by Lagrangian relaxation, with a price on each cell

The index is submodular: a camera's gain never rises as others are added. Lazy greedy, the
shortlist of swaps and the bound all rest on that. The share of incidents in view is the same sum
without the fall-off, and is maximised in the same way.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Floats, Ints, starts_of
from ocpgeo.core.model.bounds import checked_upper_bound
from ocpgeo.core.runtime.parallel import core_count, parallel_map
from ocpgeo.planners.risk import kernels
from ocpgeo.planners.risk.footprints import Options
from ocpgeo.planners.risk.kernels import Cells

_MOST_SWAP_PASSES = 20
_WORTHWHILE = 1e-6  # of a camera's own value; float32 sums are no finer


@dataclass(frozen=True)
class IndexProblem:
    options: Options
    density: Cells
    cell_m: float

    @cached_property
    def in_view(self) -> "IndexProblem":
        """The same choice with no fall-off, whose index is the share of the density in view."""
        prints = self.options.prints._replace(sigma=math.inf)
        return replace(self, options=replace(self.options, prints=prints))

    def best(self, count: int, spacing_m: float, *starts: Sequence[int]) -> list[int]:
        """Choose `count` cameras that do at least as well as each of these choices."""
        start = max(self.greedy(count, spacing_m), *starts, [], key=self.index)
        chosen = self.swapped(start, spacing_m)
        return self.greedy(count, spacing_m, chosen) if len(chosen) < count else chosen

    def revised(self, count: int, spacing_m: float, earlier: Sequence[int]) -> list[int]:
        """Choose `count` cameras, and change these earlier ones only where that gains."""
        stayed = self.greedy(count, spacing_m, among=earlier)
        return self.greedy(
            count, spacing_m, self.swapped(self.greedy(count, spacing_m, stayed), spacing_m)
        )

    @cached_property
    def _xy_m(self) -> Floats:
        return self.options.prints.centre[: len(self.options.poses)] * self.cell_m

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._xy_m)

    @cached_property
    def _today(self) -> Cells:
        level = np.zeros_like(self.density)
        kernels.raise_level(self.options.prints, self.density, level, self.options.given)
        return level

    @cached_property
    def _first_gains(self) -> Floats:
        return self._gains(self._today, np.arange(len(self._xy_m)))

    def _gains(self, level: Cells, cameras: ArrayLike) -> Floats:
        cameras = np.asarray(cameras, dtype=np.int64)
        if len(cameras) < 1000:
            return np.asarray(kernels.gains(self.options.prints, self.density, level, cameras))
        parts = np.array_split(cameras, 4 * core_count())
        gains = partial(kernels.gains, self.options.prints, self.density, level)
        return np.concatenate(parallel_map(gains, parts, batch=1))

    def _raise(self, level: Cells, cameras: ArrayLike) -> None:
        kernels.raise_level(self.options.prints, self.density, level, np.asarray(cameras, np.int64))

    def _level(self, cameras: ArrayLike) -> Cells:
        level = self._today.copy()
        self._raise(level, cameras)
        return level

    def values(self, camera: int) -> tuple[Ints, Cells]:
        cells, values = kernels.values_of(self.options.prints, self.density, int(camera))
        return cells, values

    def worth(self, cameras: Sequence[int]) -> sparse.csc_array:
        """Make the matrix of each cell's value to each of these cameras."""
        columns = [self.values(camera) for camera in cameras]
        cells = np.concatenate([np.empty(0, int), *(cells for cells, _ in columns)])
        values = np.concatenate([np.empty(0), *(values for _, values in columns)])
        starts = starts_of([len(cells) for cells, _ in columns])
        return sparse.csc_array((values, cells, starts), (len(self.density), len(cameras)))

    def index(self, cameras: ArrayLike) -> float:
        return float(self._level(cameras).sum(dtype=float))

    def curve(self, order: Sequence[int], counts: Sequence[int]) -> list[float]:
        """The index of the first so many cameras."""
        return [self.index(order[:count]) for count in counts]

    @cached_property
    def most(self) -> float:
        """The index of all candidates together."""
        return self.index(np.arange(len(self._xy_m)))

    def _too_near(self, camera: int, spacing_m: float) -> Ints:
        """List the candidates at other sites within `spacing_m` of this one."""
        near = np.array(
            self._tree.query_ball_point(self._xy_m[camera], spacing_m * (1 - 1e-9)), dtype=int
        )
        site = self.options.poses.site
        return near[site[near] != site[camera]] if spacing_m else near[:0]

    def _crowding(self, cameras: Sequence[int], spacing_m: float) -> Ints:
        """For each candidate, how many of these and the installed cameras are too near."""
        crowd = np.zeros(len(self._xy_m), dtype=np.int64)
        for camera in cameras:
            crowd[self._too_near(camera, spacing_m)] += 1
        if spacing_m:
            for xy in self.options.prints.centre[self.options.given] * self.cell_m:
                away_m = np.hypot(*(self._xy_m - xy).T)
                crowd += (away_m > 0.01) & (away_m < spacing_m)
        return crowd

    def published(self, count: int, spacing_m: float) -> list[int]:
        """The paper's method: sites in the order of their own index, `spacing_m` apart."""
        own = self._gains(np.zeros_like(self.density), np.arange(len(self._xy_m)))
        crowd, site = self._crowding([], spacing_m), self.options.poses.site
        order: list[int] = []
        for camera in np.argsort(-own, kind="stable").tolist():
            if len(order) == count or own[camera] <= 0:
                break
            if not crowd[camera]:
                order.append(camera)
                crowd[self._too_near(camera, spacing_m)] += 1
                crowd[slice(*np.searchsorted(site, [site[camera], site[camera] + 1]))] += 1
        return order

    def greedy(
        self,
        count: int,
        spacing_m: float,
        taken: Sequence[int] = (),
        among: Sequence[int] | None = None,
    ) -> list[int]:
        """Keep taking the camera that adds most. Gains only shrink, so few are recomputed."""
        level, crowd = self._level(taken), self._crowding(taken, spacing_m)
        gains = self._first_gains.tolist()
        offered = range(len(gains)) if among is None else among
        queue = [(-gains[camera], camera) for camera in offered if gains[camera] > 0]
        heapq.heapify(queue)
        order = list(taken)
        while queue and len(order) < count:
            _, camera = heapq.heappop(queue)
            gain = 0.0 if crowd[camera] else float(self._gains(level, [camera])[0])
            if gain <= _WORTHWHILE * self._first_gains[camera]:
                continue
            if queue and gain < -queue[0][0]:
                heapq.heappush(queue, (-gain, camera))
                continue
            order.append(camera)
            self._raise(level, [camera])
            crowd[self._too_near(camera, spacing_m)] += 1
        return order

    def swapped(self, cameras: Sequence[int], spacing_m: float) -> list[int]:
        """Move each camera to wherever it adds most, until none gains by moving."""
        chosen, level = np.array(cameras, dtype=np.int64), self._level(cameras)
        crowd = self._crowding(cameras, spacing_m)
        gain = self._gains(level, np.arange(len(self._xy_m)))
        overlap_m = 2 * self.options.prints.reach * self.cell_m
        for _ in range(_MOST_SWAP_PASSES):
            before = chosen.copy()
            for slot, old in enumerate(before.tolist()):
                near = np.array(self._tree.query_ball_point(self._xy_m[old], overlap_m))
                cells = self.values(old)[0]
                level[cells] = self._today[cells]
                self._raise(level, np.setdiff1d(np.intersect1d(near, chosen), [old]))
                crowd[self._too_near(old, spacing_m)] -= 1
                loss = self._gains(level, [old])[0]
                # A neighbour cannot gain more than it did before, plus what this camera gave.
                hopeful = near[np.minimum(gain[near] + loss, self._first_gains[near]) > loss]
                offer = gain.copy()
                offer[hopeful] = self._gains(level, hopeful)
                offer[crowd > 0] = 0
                new = int(offer.argmax()) if offer.max() > loss * (1 + 10 * _WORTHWHILE) else old
                chosen[slot] = new
                self._raise(level, [new])
                crowd[self._too_near(new, spacing_m)] += 1
                if new != old:
                    changed = np.union1d(
                        near, self._tree.query_ball_point(self._xy_m[new], overlap_m)
                    )
                    gain[changed] = self._gains(level, changed)
            if (chosen == before).all():
                break
        return list(chosen.tolist())

    def upper_bound(self, cameras: Sequence[int], count: int, steps: int) -> float:
        """Bound the index of any `count` cameras.

        With any price on each cell, no plan beats the prices' sum plus the `count` largest gains
        above them. Subgradient steps look for prices that make this tight.
        """
        price = self._level(cameras)
        reached = total = float(price.sum(dtype=float))
        if not count:
            return reached
        by_gain = np.argsort(-self._first_gains, kind="stable")
        alone = self._today.sum(dtype=float) + self._first_gains[by_gain[:count]].sum()
        best, hopeful = min(self.most, alone), len(by_gain)
        for step in range(steps):
            gain = self._gains(price, by_gain[:hopeful])
            top = np.argsort(-gain, kind="stable")[:count]
            # No gain exceeds the camera's first, which covers those not worked out this time.
            unseen = self._first_gains[by_gain[hopeful : hopeful + count]]
            best = min(best, total + np.sort(np.append(gain[top], unseen))[-count:].sum())
            if best <= reached * (1 + 10 * _WORTHWHILE):
                break
            hopeful = max(int((self._first_gains > 0.8 * gain[top[-1]]).sum()), count)
            size = 0.15 * (0.004 / 0.15) ** (step / steps)
            total = kernels.step_prices(
                self.options.prints, self.density, price, self._today, by_gain[top], size
            )
        return checked_upper_bound(float(best), reached, 10 * _WORTHWHILE)
