"""The steps of the local search: repair an uncovered row, then remove what is least missed.

    repeat:
        if the solution is valid and the best yet: record it, and lower the cost limit below it
        pick an uncovered row at random
        add the column, or the columns of a new site, with the best move score that see it
        while the cost is above the limit: remove the column or site with the least loss per cost
        if the step made nothing better:
            row weighting: raise the penalty of a random uncovered row
            annealing: undo the step, unless the temperature lets it pass

For a budget, the limit is the budget and does not move. Caps hold after every step. A column that
was just flipped is tabu for a few steps, and of equal columns the one unchanged for longest wins.

Penalties, tabu and that tie-break follow the row weighting local search of Gao, Yao, Weise and Li
(European Journal of Operational Research 246, 2015), which is for unit costs. This search adds
costs, sites, demands and annealing, and it scores an addition together with the removal after it:

    removal gain = rate * cost saved - loss
    move score   = penalty newly covered - rate * cost
                   + the best, over chosen columns, of removal gain + the loss that is taken over

`rate` is the penalty that a unit of cost is worth. Adding up the penalties of a candidate's rows by
owner gives the last term for every chosen column in one scan. Whole sites are opened, closed and
exchanged in the same way, by the rows' site owners.

In the kernels, `a` is the subproblem's `Arrays`. `state.py` has the invariants.
"""

from typing import NamedTuple

import numpy as np

from ocpgeo.cover.base.kernel import as_int, inline, inner, kernel
from ocpgeo.cover.base.subproblem import Arrays
from ocpgeo.cover.heuristics.state import (
    OWNER_BITS,
    UNCOVERED,
    SearchState,
    flip,
    raise_penalty,
    random_below,
    views_from,
    watch,
)

# Scores are sums of penalties in an int64. The next constants assume that the penalties of the rows
# that one site sees, and the rate times its cost, stay below 2^36. Annealing's penalties sum to
# 2^30, and row weighting adds 16 a step at most, which allows 2^32 steps. No kernel checks this.

# Added to the row under repair, so that a new site's first column is one that sees it.
REPAIR_BONUS = 1 << 36
# The removal gain of a tabu column or a dummy owner: no sum of penalties lifts it to 0.
TABU = -(1 << 40)
# Sums by owner are not cleared between scans. Each scan counts from its own stamp, so far above the
# last that an old sum is below even twice TABU. They are cleared when the stamp nears overflow.
STAMP_STEP = 1 << 42
LAST_STAMP = 1 << 61

END_OF_TIME = 1 << 62  # a step by which nothing is tabu
NO_MOVE = -np.inf
# A column stays on the watch list if its loss per cost is within this factor of the least so far.
WEAK = 1.1
# A row's first penalty, and each rise. Scores are whole numbers, so this sets their resolution.
PENALTY_STEP = 16
# A step scans no more non-zeros than this, and equips no more sites than that.
SCAN_WORK, SITE_TRIALS = 1_000_000, 4
# A prime, so that a scan that is cut short has seen a fair sample of a row's columns.
SCAN_STRIDE = 7919
# Sites' scores are multiplied by this, and a random number below it breaks their ties.
TIE_BREAKS = 16
# Cost is valued a little below the weakest column's ratio, which makes new sites easier to try.
SITE_RATE = 0.75
# The weight of each step in the running mean of that ratio.
RATE_SMOOTHING = 0.01
# While annealing, a step goes to a random row with odds of this many per chosen column, against
# one per uncovered row.
ROAMING = 3


class Rules(NamedTuple):
    """What a search aims for. With a `temperature` it anneals, and penalties are fixed."""

    budget: float  # infinite unless the goal is a budget
    may_miss: float  # the weight that a share may leave uncovered; else negative
    cost_step: float  # how far below the best cost the next limit lies
    noise: float  # a smaller improvement is rounding
    floor: float  # stop at this value, as nothing better exists
    temperature: float
    shared_rows: bool  # some row needs several sites
    capped: bool
    tabu_tenure: int  # a flipped column is tabu for up to this many further steps


class Scratch(NamedTuple):
    """Working space, and the rows that each site sees."""

    removal_gain: np.ndarray  # per owner: rate * the cost saved, less its loss; or TABU
    total: np.ndarray  # per owner: stamp + removal gain + its rows' penalties in this scan
    site_removal_gain: np.ndarray
    site_total: np.ndarray
    site_ptr: np.ndarray
    site_rows: np.ndarray
    shortlist: np.ndarray  # rows of (score, site, site to close)
    gains: np.ndarray  # per column of the site being equipped
    trial: np.ndarray  # the columns picked for that site
    picks: np.ndarray  # the best trial of this step


@inline
def _next_stamp(state: SearchState, scratch: Scratch) -> int:
    """Begin a scan, and return the stamp from which its sums count."""
    tally = state.tally[0]
    if tally["stamp"] > LAST_STAMP:
        tally["stamp"] = 0
        for marks in (scratch.total, scratch.site_total):
            for k in range(len(marks)):
                marks[k] = 0
    tally["stamp"] += STAMP_STEP
    return tally["stamp"]


@inline
def _jitter(state: SearchState, rules: Rules) -> float:
    """Draw noise of the order of the temperature, so that repairs of one row vary."""
    return rules.temperature * _exponential(state) if rules.temperature else 0.0


@inline
def _exponential(state: SearchState) -> float:
    """Draw from the exponential distribution with mean 1."""
    return -np.log((random_below(state.tally, as_int(1 << 30)) + 1) / (1 << 30))


@inner
def _change(a: Arrays, state: SearchState, rules: Rules, column: int) -> None:
    """Flip a column, note it for undoing, and make the way back tabu."""
    tally, site = state.tally[0], a.site[column]
    flip(a, state, column)
    state.changes[tally["changes"]] = column
    tally["changes"] += 1
    state.tabu_until[column] = tally["step"] + 2 + random_below(state.tally, rules.tabu_tenure)
    if state.site_used[site] == (state.place[column] >= 0):
        state.site_tabu_until[site] = state.tabu_until[column]


@inner
def _close(a: Arrays, state: SearchState, rules: Rules, site: int) -> None:
    """Remove every chosen column of a site."""
    for column in range(a.site_ptr[site], a.site_ptr[site + 1]):
        if state.place[column] >= 0:
            _change(a, state, rules, as_int(column))


@inner
def _weakest(
    a: Arrays, state: SearchState, scratch: Scratch, now: int, afresh: bool
) -> tuple[int, bool, float, int]:
    """Find the column or site that loses least for the cost it saves, and update removal gains.

    Only watched columns are looked at, unless the watch list is to be drawn up `afresh`. Returns a
    column, whether its whole site is meant, its loss per cost, and the greatest removal gain.
    """
    tally = state.tally[0]
    if afresh:
        for column in state.watched[: tally["watched"]]:
            state.is_watched[column] = False
        tally["watched"], tally["watch_work"] = 0, -tally["chosen"]
        tally["rate"] = tally["next_rate"]
    columns = state.chosen[: tally["chosen"]] if afresh else state.watched[: tally["watched"]]
    tally["watch_work"] += len(columns)
    tally["work"] += 3 * len(columns)
    weakest, whole, least, oldest, best_removal = -1, False, np.inf, 0, TABU
    for k in range(len(columns)):
        column = as_int(columns[k])
        if state.place[column] < 0:
            continue
        saving, weak = a.cost[column], state.tabu_until[column] > now
        site = 0 if tally["simple"] else as_int(a.site[column])
        if a.site_cost[site] > 0:
            loss, site_saving = state.site_loss[site], state.site_saving[site]
            saving = site_saving if state.site_used[site] == 1 else saving
            scratch.site_removal_gain[site] = TABU
            weak |= state.site_tabu_until[site] > now or loss <= WEAK * least * site_saving
            if state.site_tabu_until[site] <= now:
                scratch.site_removal_gain[site] = as_int(tally["rate"] * site_saving) - loss
                if loss < least * site_saving and state.site_used[site] > 1:
                    weakest, whole, least = column, True, loss / site_saving
        scratch.removal_gain[column] = TABU
        if state.tabu_until[column] <= now:
            scratch.removal_gain[column] = as_int(tally["rate"] * saving) - state.loss[column]
            best_removal = max(best_removal, scratch.removal_gain[column])
            if saving > 0 and state.loss[column] <= WEAK * least * saving:
                ratio, weak = state.loss[column] / saving, True
                if ratio < least or (ratio == least and state.tabu_until[column] < oldest):
                    weakest, whole, least, oldest = column, False, ratio, state.tabu_until[column]
        if weak:
            watch(state, column)
    return weakest, whole, least, best_removal


@inner
def _trim(a: Arrays, state: SearchState, scratch: Scratch, rules: Rules) -> int:
    """Remove columns until the cost is within the limit. Return the greatest removal gain left."""
    tally = state.tally[0]
    now, afresh = tally["step"], tally["watch_work"] >= 2 * tally["chosen"] or tally["rate"] == 0
    while True:
        column, whole, ratio, best_removal = _weakest(a, state, scratch, now, afresh)
        if tally["cost"] <= tally["limit"] and ratio > 0:
            if column >= 0:
                rate = ratio * (1.0 if tally["simple"] or rules.temperature else SITE_RATE)
                smoothing = RATE_SMOOTHING if tally["rate"] else 1
                tally["next_rate"] += (rate - tally["next_rate"]) * smoothing
            return best_removal
        if column < 0:
            if now > tally["step"]:
                return best_removal
            # Look beyond the watch list, and if that fails too, ignore the tabu.
            now, afresh = END_OF_TIME if afresh else now, True
            continue
        now, afresh = tally["step"], False
        if whole:
            _close(a, state, rules, as_int(a.site[column]))
        else:
            _change(a, state, rules, column)


@inner
def _scan(
    rows: np.ndarray, owners: np.ndarray, removal_gain: np.ndarray, total: np.ndarray, stamp: int
) -> int:
    """Add up the rows' penalties by owner, on top of its removal gain. Return the greatest sum."""
    top = 0
    for k in range(len(rows)):
        cell = owners[rows[k]]
        owner = np.uint32(cell)  # the low OWNER_BITS
        running = max(total[owner], stamp + removal_gain[owner]) + (cell >> OWNER_BITS)
        total[owner] = running
        top = max(top, running)
    return top


@inner
def _scan_shared(
    a: Arrays, state: SearchState, scratch: Scratch, column: int, stamp: int
) -> tuple[int, int]:
    """Correct a scan for the rows that need several sites, which owners cannot describe.

    Returns the gain that is void as the site sees those rows already, and the best owner's sum.
    """
    void = top = 0
    for k in range(a.col_ptr[column], a.col_ptr[column + 1]):
        row = a.col_rows[k]
        if a.demand[row] == 1 or state.sites_seeing[row] > a.demand[row]:
            continue
        repeat = views_from(a, state, as_int(row), as_int(a.site[column])) > 0
        lacking = state.sites_seeing[row] < a.demand[row]
        at_stake = state.owner[row] >> OWNER_BITS
        void += at_stake * (repeat and lacking)
        for h in range(a.row_ptr[row], a.row_ptr[row] + state.seen_by_count[row]):
            owner = state.seen_by[h]
            if a.site[owner] == a.site[column] if repeat else not lacking:
                scratch.total[owner] = (
                    max(scratch.total[owner], stamp + scratch.removal_gain[owner]) + at_stake
                )
                top = max(top, scratch.total[owner])
    state.tally[0]["work"] += 8 * as_int(a.col_ptr[column + 1] - a.col_ptr[column])
    return void, top


@inner
def _best_column(
    a: Arrays, state: SearchState, scratch: Scratch, rules: Rules, row: int, best_removal: int
) -> tuple[int, float]:
    """Find the best column that sees `row` from an open or free site, and its move score."""
    tally, uncovered = state.tally[0], len(a.cost) + UNCOVERED
    first, count = as_int(a.row_ptr[row]), as_int(a.row_ptr[row + 1] - a.row_ptr[row])
    best, best_score, stop = -1, NO_MOVE, tally["work"] + SCAN_WORK
    at = random_below(state.tally, count)
    stride = SCAN_STRIDE if count % SCAN_STRIDE else 1
    stride %= count
    for _ in range(count):
        at += stride - count * (at + stride >= count)
        column = a.row_cols[first + at]
        site = a.site[column]
        if not tally["simple"] and state.site_used[site] == 0 and a.site_cost[site] > 0:
            continue
        if (
            state.place[column] >= 0
            or state.tabu_until[column] > tally["step"]
            or a.cost[column] > tally["limit"]
        ):
            continue
        if rules.shared_rows and views_from(a, state, row, as_int(site)):
            continue
        stamp = _next_stamp(state, scratch)
        rows = a.col_rows[a.col_ptr[column] : a.col_ptr[column + 1]]
        top = max(
            stamp + best_removal,
            _scan(rows, state.owner, scratch.removal_gain, scratch.total, stamp),
        )
        gain = max(scratch.total[uncovered] - (stamp + TABU), 0)
        if rules.shared_rows:
            void, shared_top = _scan_shared(a, state, scratch, as_int(column), stamp)
            gain, top = gain - void, max(top, shared_top)
        if rules.capped and state.site_used[site] >= a.site_cap[site]:
            top = stamp + 2 * TABU
            for other in range(a.site_ptr[site], a.site_ptr[site + 1]):
                if state.place[other] >= 0:
                    top = max(top, scratch.total[other], stamp + scratch.removal_gain[other])
        elif tally["cost"] + a.cost[column] <= tally["limit"]:
            top = max(top, stamp)
        score = gain + (top - stamp) - tally["rate"] * a.cost[column]
        score += _jitter(state, rules)
        if score > best_score or (
            score == best_score and state.tabu_until[column] < state.tabu_until[best]
        ):
            best, best_score = as_int(column), score
        tally["work"] += 10 + as_int(a.col_ptr[column + 1] - a.col_ptr[column])
        if tally["work"] > stop:
            break
    tally["work"] += count
    return best, best_score


@inner
def _shortlist_sites(a: Arrays, state: SearchState, scratch: Scratch, row: int) -> int:
    """List the best closed sites that see `row`, and return how many there are.

    Each is scored as if it had a column for every row that it can see.
    """
    tally, uncovered = state.tally[0], len(a.site_cost) + UNCOVERED
    listed, site = 0, -1
    for entry in range(a.row_ptr[row], a.row_ptr[row + 1]):
        if a.site[a.row_cols[entry]] == site:
            continue
        site = as_int(a.site[a.row_cols[entry]])
        if (
            state.site_used[site]
            or a.site_cost[site] == 0
            or state.site_tabu_until[site] > tally["step"]
        ):
            continue
        stamp = _next_stamp(state, scratch)
        top, partner = stamp, -1
        for k in range(scratch.site_ptr[site], scratch.site_ptr[site + 1]):
            owner = state.site_owner[scratch.site_rows[k]]
            total = max(scratch.site_total[owner], stamp + scratch.site_removal_gain[owner])
            total += state.owner[scratch.site_rows[k]] >> OWNER_BITS
            scratch.site_total[owner] = total
            partner = as_int(owner) if total > top else partner
            top = max(top, total)
        tally["work"] += 10 + as_int(scratch.site_ptr[site + 1] - scratch.site_ptr[site]) * 3 // 2
        score = max(scratch.site_total[uncovered] - (stamp + TABU), 0) + (top - stamp)
        score = (score - as_int(tally["rate"] * a.site_cost[site])) * TIE_BREAKS
        score += random_below(state.tally, TIE_BREAKS)
        at = listed
        while at > 0 and scratch.shortlist[at - 1, 0] < score:
            for field in range(3):
                scratch.shortlist[at, field] = scratch.shortlist[at - 1, field]
            at -= 1
        scratch.shortlist[at, 0] = score
        scratch.shortlist[at, 1] = site
        scratch.shortlist[at, 2] = partner
        listed = min(listed + 1, SITE_TRIALS)
    return listed


@inner
def _equip(
    a: Arrays, state: SearchState, scratch: Scratch, needed_row: int, site: int, partner: int
) -> tuple[int, float]:
    """Choose columns for `site` greedily, as if `partner` were closed.

    They go in `scratch.trial`. Returns their number and their move score.
    """
    tally = state.tally[0]
    for k in range(scratch.site_ptr[site], scratch.site_ptr[site + 1]):
        row = scratch.site_rows[k]
        owner = state.site_owner[row]
        wanted = (owner == len(a.site_cost) + UNCOVERED) | (owner == partner)
        if a.demand[row] > 1 and state.sites_seeing[row] == a.demand[row]:
            wanted = views_from(a, state, as_int(row), partner) > 0
        state.row_mark[row] = (state.owner[row] >> OWNER_BITS) * wanted
    state.row_mark[needed_row] += REPAIR_BONUS
    score = -tally["rate"] * a.site_cost[site] - REPAIR_BONUS
    score += scratch.site_removal_gain[partner] if partner >= 0 else 0
    first, count = as_int(a.site_ptr[site]), 0
    for column in range(first, a.site_ptr[site + 1]):
        scratch.gains[column - first] = np.inf
    while count < a.site_cap[site]:
        best, most = -1, 0.0
        for column in range(first, a.site_ptr[site + 1]):
            if scratch.gains[column - first] > most:  # gains only fall, so the old one is a bound
                gain = 0
                for k in range(a.col_ptr[column], a.col_ptr[column + 1]):
                    gain += state.row_mark[a.col_rows[k]]
                tally["work"] += 4 + as_int(a.col_ptr[column + 1] - a.col_ptr[column]) // 2
                scratch.gains[column - first] = (
                    gain - tally["rate"] * a.cost[column] if gain else 0.0
                )
                if scratch.gains[column - first] > most:
                    best, most = column, scratch.gains[column - first]
        if best < 0:
            break
        for k in range(a.col_ptr[best], a.col_ptr[best + 1]):
            state.row_mark[a.col_rows[k]] = 0
        scratch.trial[count] = best
        count += 1
        score += most
    return count, score if count else NO_MOVE


@inner
def _repair(
    a: Arrays, state: SearchState, scratch: Scratch, rules: Rules, row: int, best_removal: int
) -> None:
    """Add the column, or the columns of a new site, with the best move score that see `row`."""
    column, best_score = _best_column(a, state, scratch, rules, row, best_removal)
    picked, closing = 0, as_int(-1)
    for k in range(_shortlist_sites(a, state, scratch, row) if len(scratch.site_rows) else 0):
        count, score = _equip(
            a, state, scratch, row, scratch.shortlist[k, 1], scratch.shortlist[k, 2]
        )
        score += _jitter(state, rules)
        if score > best_score:
            picked, closing, best_score = count, scratch.shortlist[k, 2], score
            for p in range(count):
                scratch.picks[p] = scratch.trial[p]
    if picked:
        for p in range(picked):
            _change(a, state, rules, scratch.picks[p])
        if closing >= 0:
            _close(a, state, rules, closing)
    elif column >= 0:
        _change(a, state, rules, column)
        site, weakest = a.site[column], as_int(-1)
        if state.site_used[site] > a.site_cap[site]:
            for other in range(a.site_ptr[site], a.site_ptr[site + 1]):
                rival = state.place[other] >= 0 and other != column
                if rival and (weakest < 0 or state.loss[other] < state.loss[weakest]):
                    weakest = as_int(other)
            _change(a, state, rules, weakest)


@inner
def _record(state: SearchState, rules: Rules) -> bool:
    """Keep the solution if it is the best yet. Return whether the cost limit was lowered."""
    tally = state.tally[0]
    missed = tally["missed"] if tally["uncovered"] else 0.0
    if rules.budget < np.inf:
        value, valid = missed, tally["cost"] <= rules.budget
    else:
        value, valid = tally["cost"], tally["uncovered"] == 0 or missed <= rules.may_miss
    if not valid or value >= tally["best"] - rules.noise:
        return False
    tally["best"], tally["best_size"] = value, tally["chosen"]
    for k in range(tally["chosen"]):
        state.best[k] = state.chosen[k]
    if rules.budget == np.inf:
        tally["limit"] = value - rules.cost_step
    return rules.budget == np.inf


@kernel
def advance(
    a: Arrays, state: SearchState, scratch: Scratch, rules: Rules, flips: np.ndarray, work: int
) -> None:
    """Flip the columns `flips`, then take steps until about `work` non-zeros are visited."""
    tally = state.tally[0]
    for column in flips:
        flip(a, state, as_int(column))
    stop, best_removal, settled = tally["work"] + work, as_int(TABU), False
    while tally["best"] > rules.floor:
        tally["changes"] = 0
        if _record(state, rules) or not settled:
            best_removal, settled = _trim(a, state, scratch, rules), tally["changes"] == 0
            continue
        if tally["work"] >= stop or tally["uncovered"] == 0:
            break
        shortfall, cost, rate = tally["shortfall"], tally["cost"], tally["rate"]
        row = as_int(state.uncovered[random_below(state.tally, tally["uncovered"])])
        draw = random_below(state.tally, tally["uncovered"] + ROAMING * tally["chosen"])
        if rules.temperature and draw >= tally["uncovered"]:
            # Repairs alone would leave most of the solution frozen.
            row = random_below(state.tally, len(a.demand))
        _repair(a, state, scratch, rules, row, best_removal)
        best_removal = _trim(a, state, scratch, rules)
        tally["step"] += 1
        tally["work"] += 50
        worsening = tally["shortfall"] - shortfall + rate * (tally["cost"] - cost)
        if rules.temperature == 0:
            if worsening >= 0 and tally["uncovered"]:
                row = as_int(state.uncovered[random_below(state.tally, tally["uncovered"])])
                raise_penalty(a, state, row, as_int(PENALTY_STEP))
        elif worsening > rules.temperature * _exponential(state):
            for k in range(tally["changes"] - 1, -1, -1):
                flip(a, state, as_int(state.changes[k]))
            settled = False
