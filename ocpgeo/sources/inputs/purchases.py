"""What a plan's own layer or schedule says is still to be bought, and at what price."""

import contextlib
from dataclasses import replace

from ocpgeo.core.headings import MOUNT_CHOICES
from ocpgeo.core.model.mapdata import InstalledCamera
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.sources.formats.columns import CURRENCY, Column, squashed
from ocpgeo.sources.formats.records import Records
from ocpgeo.sources.formats.spellings import as_stored, parse_flag
from ocpgeo.sources.formats.status import are_in_service

PRICES = ("camera_cost", "site_cost", "cable_cost", "recording_cost", "yearly_cost", "cost")
# A register may have any of these, in a sense of its own. They are read from a plan alone.
PURCHASE_COLUMNS = {
    "existing": Column(may_repeat=True, hint="built|exist"),
    "mount": Column(may_repeat=True),
    **{
        name: Column(compounds=(squashed(name) + CURRENCY,), may_repeat=True, hint="cost|price")
        for name in PRICES
    },
}
_MOUNTS = {
    squashed(text): mount for shown, mount in MOUNT_CHOICES.items() for text in (shown, mount)
}
_ROUNDING = 0.02  # of three prices that a spreadsheet shows to the cent


def is_a_plan(records: Records) -> bool:
    """Whether the file lists cameras to be built, as a plan's layer or schedule does."""
    has_prices = ("camera_cost" in records or "cost" in records) and "site_id" in records
    is_as_written = has_prices and ("existing" in records or "site_cost" in records)
    return is_as_written or False in records.values("existing", _flag_in)


def with_what_is_to_buy(cameras: list[InstalledCamera], records: Records) -> list[InstalledCamera]:
    """Mark the cameras that are not built yet, and read their prices and mounts."""
    is_built = _are_built(records)
    is_schedule = "camera_cost" in records  # whose `cost` is the row's total
    costs = records.amounts("camera_cost" if is_schedule else "cost")
    site_costs = records.amounts("site_cost")
    mounts = records.values("mount", lambda text: _MOUNTS.get(squashed(text)))
    _warn_of_unread(records, "mount", mounts, f"Write one of {listed([*MOUNT_CHOICES.values()])}.")
    _warn_of_unread_columns(records, "camera_cost" if is_schedule else "cost")
    if is_schedule:
        _warn_of_other_totals(records, costs, site_costs)
        site_costs = _for_every_row(site_costs, [camera.site_id for camera in cameras])
    is_paid_above = [is_schedule and cost == 0 for cost in site_costs]
    return [
        camera
        if is_built[i]
        else replace(
            camera,
            is_built=False,
            cost=costs[i],
            site_cost=None if is_paid_above[i] else site_costs[i],
            is_site_paid_above=is_paid_above[i],
            mount=mounts[i],
        )
        for i, camera in enumerate(cameras)
    ]


def _for_every_row(site_costs: list[float | None], sites: list[str | None]) -> list[float | None]:
    """Repeat a site's cost, which a schedule has on its first camera, for the others."""
    pairs = list(zip(sites, site_costs, strict=True))
    paid = {site: cost for site, cost in pairs if site and cost}
    return [paid.get(site, cost) if cost == 0 and site else cost for site, cost in pairs]


def _flag_in(text: str) -> bool | None:
    if as_stored(text) == "-1":  # true, in a table that has been through Access
        return True
    with contextlib.suppress(ValueError):
        return parse_flag(text)
    return None


def _are_built(records: Records) -> list[bool]:
    flags, statuses = records.values("existing", _flag_in), are_in_service(records)
    _warn_of_unread(records, "existing", flags, "Write true for a camera that is built.")
    pairs = list(zip(flags, statuses, strict=True))
    if rows := [records.place(i) for i, pair in enumerate(pairs) if set(pair) == {True, False}]:
        header = records.match("existing").header
        warn(
            f"{records.name}: '{header}' and the status disagree on whether "
            f"{counted(len(rows), 'camera')} stand already ({listed(rows, 3)}). '{header}' is "
            "followed; clear it to follow the status."
        )
    return [bool(status if flag is None else flag) for flag, status in pairs]


def _warn_of_unread(
    records: Records, column: str, values: list[bool | None] | list[str | None], remedy: str
) -> None:
    """Warn of words that were not understood. They do not stop the run, as odd numbers may."""
    texts = records.values(column, str)
    pairs = zip(texts, values, strict=True)
    if odd := [f"'{text[:30]}'" for text, value in pairs if text and value is None]:
        warn(
            f"{records.name}: could not read {counted(len(odd), 'value')} under "
            f"'{records.match(column).header}' ({listed(sorted(set(odd)), 3)}). Each counts as not "
            f"given. {remedy}"
        )


def _warn_of_unread_columns(records: Records, price: str) -> None:
    for column, what in (("existing", "what is built"), (price, "what cameras cost")):
        if column not in records and (advice := records.advice(column)):
            warn(f"{records.name} has no column that is known to say {what}.{advice}")


def _warn_of_other_totals(
    records: Records, costs: list[float | None], site_costs: list[float | None]
) -> None:
    others = (records.amounts(name) for name in ("cable_cost", "recording_cost"))
    parts = zip(costs, site_costs, *others, strict=True)
    rows = [
        records.place(i)
        for i, (total, own) in enumerate(zip(records.amounts("cost"), parts, strict=True))
        if total is not None and abs(total - sum(filter(None, own))) > _ROUNDING
    ]
    if rows:
        warn(
            f"{records.name}: '{records.match('cost').header}' is not the sum of the other costs "
            f"in {counted(len(rows), 'row')} ({listed(rows, 3)}). It is worked out again, as is "
            "the cable's cost. To change a price, edit the camera's cost or the site's."
        )
