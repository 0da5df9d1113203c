"""Joining sites to hubs, by trench, duct and radio."""

from ocpgeo.planners.cabling.router import Poles, Route, Router, cables_for, wired, with_laid_cable

__all__ = ["Poles", "Route", "Router", "cables_for", "wired", "with_laid_cable"]
