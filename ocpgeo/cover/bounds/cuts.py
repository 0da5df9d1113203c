"""Cuts that tighten the relaxation of a full cover with sites.

Of any set of rows, either two sites see a part, or one site sees all. So the sites that see a part,
plus the sites that see all, number at least two. The relaxation violates this when it
spreads slivers of many sites along a street, each sliver hiding the others' blind spots.

"Sees all" is weakened to "sees one witness row", chosen per site. Then both counts are plain rows
of a matrix, and a site's best columns are priced as before.

Separation is greedy, so it may miss a violated cut. Every cut holds for every cover all the same.
In the kernels, `f` is the fractional cover (`_Support`) and `s` the `_Scratch`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Floats, Ints, starts_of
from ocpgeo.cover.base.control import Control
from ocpgeo.cover.base.kernel import as_int, inner, kernel
from ocpgeo.cover.base.subproblem import Subproblem
from ocpgeo.cover.bounds.pricing import by_bundle

CUT_DEMAND = 2.0
LEAST_VIOLATION = 0.05
MOST_ROWS, MOST_CANDIDATES = 8, 32
# Rows of a cut are barely covered, and share at least this much cover with its first row.
BARELY_COVERED, LEAST_SHARED = 1.1, 0.3
SLICE_SEEDS = 500


@dataclass(frozen=True, eq=False)
class Cuts:
    """Two patterns of cuts by columns. A site counts once in each that a chosen column is in."""

    part: sparse.csr_array
    witness: sparse.csr_array

    @classmethod
    def none(cls, columns: int) -> "Cuts":
        return cls(*[sparse.csr_array((0, columns), dtype=np.bool_)] * 2)

    def __len__(self) -> int:
        return int(self.part.shape[0])

    @cached_property
    def rows(self) -> sparse.csc_array:
        """Both patterns, one above the other."""
        return sparse.vstack([self.part, self.witness], "csr").tocsc()

    def counts(self, bundles: Ints) -> sparse.csc_array:
        """Count how often each bundle appears in each cut."""
        both = by_bundle(self.rows, bundles)
        return sparse.csc_array(both[: len(self)] + both[len(self) :])

    def renewed(self, kept: Ints, new: "Cuts") -> "Cuts":
        """Keep the cuts `kept`, and add the `new` ones."""
        return Cuts(
            sparse.vstack([self.part[kept], new.part], "csr"),
            sparse.vstack([self.witness[kept], new.witness], "csr"),
        )


class _Support(NamedTuple):
    """A fractional cover: by bundle its rows, and by row its bundles and each site's share."""

    values: np.ndarray
    ptr: np.ndarray
    rows: np.ndarray
    row_ptr: np.ndarray
    bundles: np.ndarray
    share_ptr: np.ndarray
    sites: np.ndarray
    shares: np.ndarray


class _Scratch(NamedTuple):
    shared: np.ndarray  # per row
    candidates: np.ndarray
    counted_in: np.ndarray  # per bundle: the last set that it saw a part of
    least: np.ndarray  # per site: its least share of a row in the set
    lowered: np.ndarray


def violated_cuts(
    subproblem: Subproblem,
    seen: sparse.csc_array,
    site: Ints,
    values: Floats,
    priced: Ints,
    rng: np.random.Generator,
    control: Control,
) -> tuple[Cuts, int]:
    """Find violated cuts on the rows `priced`. Return them and the work done.

    `seen` is the pattern of rows by bundles, which stand at `site` and are taken `values` times.
    """
    priced = priced[(seen @ values)[priced] < BARELY_COVERED]
    by_row = sparse.csr_array(seen[priced])
    where = np.arange(len(site)), site
    shares = by_row @ sparse.csr_array((values, where), (len(site), len(subproblem.site_cost)))
    support = _Support(
        values, *_pattern(by_row.tocsc()), *_pattern(by_row), *_pattern(shares), shares.data
    )
    sets, totals = np.full((len(priced), MOST_ROWS), -1), np.full(len(priced), np.inf)
    draws = rng.random(len(priced))

    def grow(seeds: Ints) -> int:
        scratch = _Scratch(
            np.zeros(len(priced)),
            np.zeros(len(priced), dtype=np.uint32),
            np.full(len(values), -1),
            np.zeros(len(subproblem.site_cost)),
            np.zeros(len(subproblem.site_cost)),
        )
        return _grow_sets(support, scratch, seeds, draws, sets, totals)

    slices = np.array_split(np.arange(len(priced)), 1 + len(priced) // SLICE_SEEDS)
    work = sum(control.map(grow, slices))
    sets = sets[_varied(sets, totals)]
    cut, member = np.nonzero(sets >= 0)[0], sets[sets >= 0]
    if not len(cut):
        return Cuts.none(subproblem.shape[1]), work
    views = subproblem.by_row[priced[member]]
    return _with_witnesses(subproblem, cut, views, shares[member]), work + 50 * views.nnz


def _pattern(matrix: sparse.csr_array | sparse.csc_array) -> tuple[np.ndarray, np.ndarray]:
    return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)


def _varied(sets: Ints, totals: Floats) -> list[int]:
    """Pick the most violated sets that do not repeat each other."""
    uses, chosen = [0] * len(sets), []
    order = np.argsort(totals, kind="stable")[
        : np.count_nonzero(totals < CUT_DEMAND - LEAST_VIOLATION)
    ]
    for number, padded in zip(order.tolist(), sets[order].tolist(), strict=True):
        rows = [row for row in padded if row >= 0]
        if sum(uses[row] for row in rows) <= len(rows):
            chosen.append(number)
            for row in rows:
                uses[row] += 1
    return chosen


def _with_witnesses(
    subproblem: Subproblem, cut: Ints, views: sparse.csr_array, shares: sparse.csr_array
) -> Cuts:
    """Make the cuts. `views` and `shares` have a row for each member of each `cut`.

    A site's witness is the member that it covers least now, or else sees least. A site that cannot
    see every member needs none.
    """
    member, column = views.tocoo().coords
    site = subproblem.site[column]
    first = np.flatnonzero(np.append(True, (member[1:] != member[:-1]) | (site[1:] != site[:-1])))
    pair = cut[member[first]] * len(subproblem.site_cost) + site[first]
    breadth = np.add.reduceat(np.diff(subproblem.matrix.indptr)[column], first)
    order = np.lexsort((breadth, shares[member[first], site[first]], pair))
    _, leader, members_seen = np.unique(pair[order], return_index=True, return_counts=True)
    leader = order[leader]
    is_witness = np.zeros(len(first), dtype=np.bool_)
    is_witness[leader] = members_seen == np.bincount(cut)[cut[member[first[leader]]]]
    witnessed = np.repeat(is_witness, np.diff(first, append=len(column)))

    shape = cut[-1] + 1, subproblem.shape[1]
    where = cut.astype(np.int32), np.arange(len(cut), dtype=np.int32)
    members = sparse.csr_array((np.ones(len(cut), dtype=np.bool_), where))
    # A column is at one site, which has one witness in each cut, so none is listed twice.
    starts = starts_of(np.bincount(cut[member[witnessed]], minlength=shape[0])).astype(np.int32)
    witnesses = sparse.csr_array((witnessed[witnessed], column[witnessed], starts), shape)
    return Cuts(members @ views, witnesses)


@inner
def _list_candidates(f: _Support, s: _Scratch, seed: int) -> int:
    """List the rows that share enough cover with the row `seed`, and return their number."""
    count = kept = 0
    for bundle in f.bundles[f.row_ptr[seed] : f.row_ptr[seed + 1]]:
        for row in f.rows[f.ptr[bundle] : f.ptr[bundle + 1]]:
            if s.shared[row] == 0:
                s.candidates[count] = row
                count += 1
            s.shared[row] += f.values[bundle]
    for row in s.candidates[:count]:
        s.candidates[kept] = row
        kept += s.shared[row] >= LEAST_SHARED and row != seed
        s.shared[row] = 0
    return kept


@inner
def _beyond_part(f: _Support, s: _Scratch, seed: int, row: int) -> float:
    """Sum, with `row` in the set, the bundles that newly see a part and all that see a witness."""
    total = 0.0
    for bundle in f.bundles[f.row_ptr[row] : f.row_ptr[row + 1]]:
        total += f.values[bundle] * (s.counted_in[bundle] != seed)
    for k in range(f.share_ptr[row], f.share_ptr[row + 1]):
        total += min(f.shares[k], s.least[f.sites[k]])
    return total


@inner
def _take(f: _Support, s: _Scratch, seed: int, row: int) -> float:
    """Put `row` in the set. Returns the bundles that newly see a part."""
    added = 0.0
    for bundle in f.bundles[f.row_ptr[row] : f.row_ptr[row + 1]]:
        added += f.values[bundle] * (s.counted_in[bundle] != seed)
        s.counted_in[bundle] = seed
    for k in range(f.share_ptr[row], f.share_ptr[row + 1]):
        site = f.sites[k]
        s.lowered[site] = f.shares[k] if row == seed else min(f.shares[k], s.least[site])
    for site in f.sites[f.share_ptr[seed] : f.share_ptr[seed + 1]]:
        s.least[site], s.lowered[site] = s.lowered[site], 0.0
    return added


@kernel
def _grow_sets(
    f: _Support,
    s: _Scratch,
    seeds: np.ndarray,
    draws: np.ndarray,
    sets: np.ndarray,
    totals: np.ndarray,
) -> int:
    """From each seed and a random neighbour, add the rows that lower the cut's total most."""
    work = 0
    for seed in seeds:
        count = _list_candidates(f, s, seed)
        if count < 2:
            continue
        stride = 1 + count // MOST_CANDIDATES
        count //= stride
        for k in range(count):
            s.candidates[k] = s.candidates[k * stride + seed % stride]
        sets[seed, 0], part = seed, _take(f, s, seed, seed)
        place = as_int(draws[seed] * count)
        for size in range(1, MOST_ROWS):
            row = as_int(s.candidates[place])
            sets[seed, size], totals[seed] = row, part + _beyond_part(f, s, seed, row)
            part += _take(f, s, seed, row)
            count -= 1
            s.candidates[place], place = s.candidates[count], -1
            least = totals[seed] - 1e-3 if size > 1 else np.inf  # two rows never violate a cut
            for k in range(count):
                total = part + _beyond_part(f, s, seed, as_int(s.candidates[k]))
                if total < least:
                    place, least = k, total
            work += 2 * count * as_int(f.row_ptr[seed + 1] - f.row_ptr[seed])
            if place < 0:
                break
        for site in f.sites[f.share_ptr[seed] : f.share_ptr[seed + 1]]:
            s.least[site] = 0.0
    return work
