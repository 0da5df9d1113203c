"""The errors that say that caps on sites left no solution."""

from ocpgeo.core.errors import InputError, OcpgeoError


class NoCoverFound(OcpgeoError):
    """The search found no solution within the caps on columns per site."""


class CapError(NoCoverFound, InputError):
    """The error for caps on sites that are proven to allow no cover."""
