"""A plan's settings and messages as results record them, with no trace of whose machine it is."""

import os
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from ocpgeo.core.recipe import Recipe


def settings_of(recipe: Recipe, plan: str, folder: Path | None) -> dict[str, Any]:
    """List what a plan was made with. Paths start at `folder`, or are whole if that is None."""
    used = recipe.model_copy(update={"plans": {plan: recipe.plans[plan]}})
    settings: dict[str, Any] = to_jsonable_python(_with_paths_from(folder, used.model_dump()))
    settings["cameras"] = {
        name: settings["cameras"].get(name, {}) | to_jsonable_python(lens)
        for name, lens in recipe.lenses.items()
    }
    return settings


def has_same(stored: dict[str, Any], now: dict[str, Any], *sections: str) -> bool:
    """Compare sections of two plans' settings. An earlier release's lack the newer keys."""

    def given(value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        return {key: given(each) for key, each in value.items() if each is not None}

    return all(given(stored.get(section)) == given(now[section]) for section in sections)


def without_folders(message: str, folder: Path) -> str:
    """Shorten the whole paths that an error from the system or a library may have left in."""
    for start in (str(folder), os.path.expanduser("~")):  # noqa: PTH111
        message = message.replace(start + os.sep, "") if len(Path(start).parts) > 1 else message
    return message


def _with_paths_from(folder: Path | None, value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_paths_from(folder, each) for key, each in value.items()}
    if isinstance(value, list):
        return [_with_paths_from(folder, each) for each in value]
    if not isinstance(value, Path) or folder is None:
        return value
    # Results get shared. A way from another drive, or down through the home folder, would spell
    # out whose machine this is.
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (Path.home raises where there is none)
    if value.drive != folder.drive or (value.is_relative_to(home) > folder.is_relative_to(home)):
        return value.name
    return Path(os.path.relpath(value, folder)).as_posix()
