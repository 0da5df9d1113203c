"""Shrink a subproblem without changing its optimum, by applying rules until none applies.

| rule | full cover | budget or share |
|---|---|---|
| choose free columns | yes | yes |
| drop dominated columns | yes | yes |
| merge identical rows | no need | yes |
| choose essential columns, drop dominated rows, fold | yes | no |

Essential columns and the two kinds of dominance are the reductions of Almousa (PhD thesis,
Lancaster University, 2025, section 4.4), extended here to sites, caps and demands. Folding is the
vertex folding of weighted vertex cover. After every rule, `Reduction.expand` turns an optimum of
what is left into an optimum of the original.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Flags, Ints
from ocpgeo.cover.base.control import Control
from ocpgeo.cover.base.pattern import LARGE_NONZEROS, Pattern
from ocpgeo.cover.base.restriction import restrict
from ocpgeo.cover.base.subproblem import NONE, Subproblem, possible_demand, times_seen
from ocpgeo.cover.presolve.dominance import dominated_columns, dominated_rows

_NEVER = -1


@dataclass(frozen=True)
class Fold:
    """Columns merged by a reduction: `first` stands for `second` too, or else `middle` is taken."""

    first: Ints
    second: Ints
    middle: Ints


@dataclass
class Reduction:
    """A smaller subproblem, whose `columns` are numbered as in the original, and the way back.

    A cover of it costs `paid` less than the original cover that `expand` makes of it.
    """

    subproblem: Subproblem
    original_columns: int
    paid: float = 0.0
    covered_weight: float = 0.0
    lost_weight: float = 0.0
    impossible: bool = False
    fixed: list[Ints] = field(default_factory=list)
    folds: list[Fold] = field(default_factory=list)

    def expand(self, selected: Ints) -> Ints:
        """Turn a solution of the smaller subproblem into one of the original."""
        chosen = np.zeros(self.original_columns, dtype=np.bool_)
        chosen[np.concatenate([self.subproblem.columns[selected], *self.fixed])] = True
        for fold in reversed(self.folds):
            chosen[fold.second] = chosen[fold.first]
            chosen[fold.middle] = ~chosen[fold.first]
        return np.flatnonzero(chosen)


def reduce(
    subproblem: Subproblem, control: Control, *, full: bool, least_gain: float = 0.0
) -> Reduction:
    """Apply the rules until none applies or the time is up.

    They also stop once a whole pass removes less than the share `least_gain` of the non-zeros.
    """
    return _Reducer(subproblem, control, full).run(least_gain)


class _Reducer:
    """Applies the rules. Each returns whether it changed anything."""

    def __init__(self, subproblem: Subproblem, control: Control, full: bool) -> None:
        rows, columns = subproblem.shape
        self.control, self.full = control, full
        own = subproblem.renumbered()
        if own.matrix.nnz >= LARGE_NONZEROS:  # so that its form by rows goes with the first change
            own = replace(own, pattern=Pattern(own.matrix))
        self.result = Reduction(own, columns)
        # Only a list that has changed since it was last looked at can newly be a subset.
        self.stale_columns = np.ones(columns, dtype=np.bool_)
        self.compared_length = np.full(rows, _NEVER)  # of each row, when it was last looked at

    @property
    def subproblem(self) -> Subproblem:
        return self.result.subproblem

    def run(self, least_gain: float) -> Reduction:
        rules = [self.fix_columns, self.drop_columns]
        rules += [self.drop_rows, self.fold] if self.full else [self.merge_rows]
        self.drop_lacking_rows()
        idle, turn, nonzeros = 0, 0, self.subproblem.matrix.nnz
        while idle < len(rules) and all(self.subproblem.shape):
            if self.result.impossible or self.control.expired():
                break
            idle = 0 if rules[turn % len(rules)]() else idle + 1
            turn += 1
            if not turn % len(rules):
                before, nonzeros = nonzeros, self.subproblem.matrix.nnz
                if before - nonzeros < least_gain * before:
                    break
        return self.result

    def shrink(
        self, *, columns: Flags | None = None, demand: Ints | None = None, fixed: Ints = NONE
    ) -> None:
        """Restrict the subproblem, and mark the rows and columns that must be compared again."""
        old = self.subproblem
        new = restrict(old, columns=columns, demand=demand, fixed=fixed)
        self.stale_columns = self.stale_columns[new.columns] | (
            np.diff(new.matrix.indptr) != np.diff(old.matrix.indptr)[new.columns]
        )
        old_site = old.site[new.columns]
        if (
            (new.site_cost[new.site] != old.site_cost[old_site]).any()
            or (new.capped[new.site] != old.capped[old_site]).any()
            or (new.demand != old.demand[new.rows]).any()
        ):
            self.stale_columns[:] = True
        self.result.subproblem = new.renumbered(old.rows[new.rows], old.columns[new.columns])
        self.compared_length = self.compared_length[new.rows]
        if (new.demand != old.demand[new.rows]).any():
            self.compared_length[:] = _NEVER

    def drop_lacking_rows(self) -> None:
        """Deal with rows that have lost the sites they need, which only a cap can cause."""
        subproblem = self.subproblem
        enough = (
            possible_demand(subproblem, np.ones(subproblem.shape[1], np.bool_)) == subproblem.demand
        )
        if self.full:
            self.result.impossible = not enough.all()
        elif not enough.all():
            self.result.lost_weight += float(subproblem.weight[~enough].sum())
            self.shrink(demand=subproblem.demand * enough)

    def fix_columns(self) -> bool:
        """Choose the free columns, and for a full cover those that some row cannot do without."""
        subproblem = self.subproblem
        free_site = (subproblem.site_cost == 0) & ~subproblem.capped
        certain = (subproblem.cost == 0) & free_site[subproblem.site]
        if self.full:
            tight = np.flatnonzero(np.diff(subproblem.by_row.indptr) == subproblem.demand)
            certain[subproblem.by_row[tight].indices] = True
        fixed = np.flatnonzero(certain)
        if len(fixed) == 0:
            return False
        if not subproblem.within_caps(fixed):
            self.result.impossible = True
            return True
        self.result.fixed.append(subproblem.columns[fixed])
        self.result.paid += subproblem.cost_of(fixed)
        met = times_seen(subproblem, fixed) >= subproblem.demand
        self.result.covered_weight += float(subproblem.weight[met].sum())
        self.shrink(fixed=fixed)
        if subproblem.capped.any():
            self.drop_lacking_rows()
        return True

    def drop_columns(self) -> bool:
        suspects = np.flatnonzero(self.stale_columns)
        if len(suspects) == 0:
            return False
        dominated = dominated_columns(self.subproblem, suspects, self.control)
        self.stale_columns[:] = False
        if not dominated.any() or self.control.expired():
            return False
        self.shrink(columns=~dominated)
        return True

    def drop_rows(self) -> bool:
        length = np.diff(self.subproblem.by_row.indptr)
        suspects = np.flatnonzero(length != self.compared_length)
        if len(suspects) == 0:
            return False
        dominated = dominated_rows(self.subproblem, suspects, self.control)
        self.compared_length[:] = length
        if not dominated.any() or self.control.expired():
            return False
        self.shrink(demand=self.subproblem.demand * ~dominated)
        return True

    def merge_rows(self) -> bool:
        """Merge identical rows, adding their weights. A random hash finds them."""
        subproblem = self.subproblem
        by_row = subproblem.by_row
        marks = np.random.default_rng(0).random(subproblem.shape[1])
        _, first, group = np.unique(
            by_row @ marks + subproblem.demand, return_index=True, return_inverse=True
        )
        twin = first[group]
        copies = np.flatnonzero(twin != np.arange(len(twin)))
        differences = np.diff((by_row[copies] != by_row[twin[copies]]).indptr)
        copies = copies[
            (differences == 0) & (subproblem.demand[copies] == subproblem.demand[twin[copies]])
        ]
        if len(copies) == 0:
            return False
        weight, demand = subproblem.weight.copy(), subproblem.demand.copy()
        np.add.at(weight, twin[copies], weight[copies])
        demand[copies] = 0
        self.result.subproblem = replace(subproblem, weight=weight)
        stale = self.stale_columns
        self.shrink(demand=demand)
        self.stale_columns &= stale.any()  # a copy of a row never decided a comparison
        return True

    def fold(self) -> bool:
        """Fold away graph vertices of degree 1 and 2.

        Some cheapest cover holds either such a vertex or all of its neighbours, never a mixture,
        so the neighbours become one column that costs the difference.
        """
        subproblem = self.subproblem
        middle, first, second = _foldable(subproblem)
        if len(middle) == 0:
            return False
        rows, columns = subproblem.shape
        cost, demand = subproblem.cost.copy(), subproblem.demand.copy()
        cost[first] += np.where(first == second, 0, cost[second]) - cost[middle]
        demand[subproblem.matrix[:, middle].indices] = 0
        target = np.arange(columns, dtype=np.int32)
        target[second] = first
        merged = sparse.csr_array(
            (subproblem.by_row.data, target[subproblem.by_row.indices], subproblem.by_row.indptr),
            shape=(rows, columns),
        ).tocsc()
        merged.sum_duplicates()
        names = subproblem.columns
        self.result.folds.append(Fold(names[first], names[second], names[middle]))
        self.result.paid += float(subproblem.cost[middle].sum())
        self.result.subproblem = replace(subproblem, pattern=Pattern(merged), cost=cost)
        self.shrink(demand=demand)
        self.stale_columns[:], self.compared_length[:] = True, _NEVER
        return True


def _foldable(subproblem: Subproblem) -> tuple[Ints, Ints, Ints]:
    """Find vertices that can be folded at once, and their neighbours (for a leaf, one twice)."""
    pointers = subproblem.matrix.indptr
    entries = subproblem.matrix.indices
    by_row = subproblem.by_row
    is_edge = (np.diff(by_row.indptr) == 2) & (subproblem.demand == 1)
    if not is_edge.any() or (subproblem.demand > 1).any():
        return NONE, NONE, NONE
    plain = ((subproblem.site_cost == 0) & ~subproblem.capped)[subproblem.site]
    middle = np.flatnonzero((np.diff(pointers) <= 2) & plain)
    edges = np.stack([entries[pointers[middle]], entries[pointers[middle + 1] - 1]])
    is_vertex = is_edge[edges].all(axis=0)
    middle, at = middle[is_vertex], by_row.indptr[edges[:, is_vertex]]
    first, second = by_row.indices[at] + by_row.indices[at + 1] - middle
    cost, leaf = subproblem.cost, first == second
    dearer = np.maximum(cost[first], cost[second])
    together = np.where(leaf, dearer, cost[first] + cost[second])
    valid = (leaf | (cost[middle] >= dearer)) & (cost[middle] <= together)
    valid &= plain[first] & plain[second]
    taken: set[int] = set()
    chosen = []
    for trio in np.column_stack([middle, first, second])[valid].tolist():
        if taken.isdisjoint(trio):
            taken.update(trio)
            chosen.append(trio)
    middle, first, second = np.array(chosen, dtype=np.int64).reshape(-1, 3).T
    return middle, first, second
