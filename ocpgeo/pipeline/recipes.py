"""Finding an area's recipe, and applying the command's options to it."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ocpgeo.core.errors import InputError
from ocpgeo.core.recipe import Recipe, check_name, validate_recipe
from ocpgeo.core.recipe.fields import suggestion
from ocpgeo.core.recipe.files import PathContext, inline_toml
from ocpgeo.core.recipe.plans import DEFAULT_PLANS
from ocpgeo.core.runtime.atomic import replacing
from ocpgeo.core.runtime.notices import warn
from ocpgeo.sources.formats.text import decode, read_bytes

BUILT_IN = (
    "uplb",
    "intramuros",
    "example-places",
    "example-risk",
    "example-system",
    "example-venue",
)
BOUNDARY_KEYS = ("bbox", "place", "boundary")
_RECIPES = Path("pipelines")


@dataclass(frozen=True)
class NamedRecipe:
    name: str
    recipe: Recipe
    path: Path | None  # None for a new area
    within: str = ""  # the batch, for a district

    @property
    def folder(self) -> Path:
        """Where its paths start."""
        return self.path.resolve().parent if self.path else Path.cwd()


def find_recipe(area: str) -> tuple[str, Path | None]:
    """The area's name and its recipe: a path, pipelines/NAME.toml, or a built-in one."""
    if area.lower().endswith(".toml"):
        path = Path(area).expanduser()
        if not path.exists() and (_RECIPES / path).exists():
            path = _RECIPES / path
        return check_name(re.sub(r"[^\w .-]+", "_", path.stem).strip(" .-"), "an area"), path
    name = check_name(area, "an area")
    if (own := _RECIPES / f"{name}.toml").is_file():
        return name, own
    if name not in BUILT_IN:
        return name, None
    package = Path(__file__).parents[1]
    shipped = package / "builtin" / own.name
    return name, shipped if shipped.exists() else package.parent / own


def load_recipe(
    area: str,
    changes: Mapping[str, Any],
    has_graph: bool = False,
    sections: dict[str, Any] | None = None,
) -> NamedRecipe:
    """Find, change and validate an area's recipe.

    `changes` maps dotted recipe keys to values. `sections` stand for a recipe's file.
    """
    name, path = find_recipe(area) if sections is None else (area, None)
    given = _read_toml(path) if path else sections or {}
    given.setdefault("plans", {})
    if not given["plans"]:
        given["plans"] = {model: {"model": model} for model in DEFAULT_PLANS}
    if any(f"area.{key}" in changes for key in BOUNDARY_KEYS) and isinstance(
        given.get("area"), dict
    ):
        own = {key: given["area"].pop(key) for key in BOUNDARY_KEYS if key in given["area"]}
    else:
        own = {}
    for key, value in changes.items():
        _assign(given, key, value)
    folder = path.resolve().parent if path else Path.cwd()
    origin = path.name if path else "the options" if sections is None else "the recipe"
    if path and changes:
        origin += ", with the options"
    recipe = validate_recipe(given, origin, PathContext(folder, frozenset(_texts(changes))))
    if own and own.get("bbox") != list(recipe.area.bbox or ()):
        warn(
            f"{path or 'The recipe'} has a boundary of its own. "
            "This run uses the one given; the recipe is unchanged."
        )
    placed = has_graph or any(getattr(recipe.area, key) for key in (*BOUNDARY_KEYS, "osm"))
    if (
        path is None
        and sections is None
        and not placed
        and all(plan.needs_map for plan in recipe.plans.values())
    ):
        known = [*BUILT_IN, *(file.stem for file in _RECIPES.glob("*.toml"))]
        raise InputError(
            f"There is no recipe '{name}'. {suggestion(name, dict.fromkeys(known))} "
            "For a new area, give its box: --bbox W,S,E,N (make: bbox=W,S,E,N)."
        )
    return NamedRecipe(name, recipe, path)


def _read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path), path.name, remedy="Save it as UTF-8, as TOML requires")
    # Word processors and web pages put no-break spaces where TOML wants plain ones.
    text = re.sub(r"""("[^"\n]*"|'[^'\n]*')|[\u00a0\u202f]""", lambda m: m[1] or " ", text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path.name} nests its brackets too deeply. Remove some.") from None
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        lines = text.rstrip().split("\n")
        line = lines[min(int(number[1]), len(lines)) - 1 if number else -1].strip()[:120]
        if re.search("[“”‘’]", line):
            remedy = 'Use straight quotes (")'
        elif "\\" in line:
            remedy = "Write paths with forward slashes"
        elif "overwrite" in str(error) or "twice" in str(error):
            remedy = "Each key and section may stand only once"
        else:
            remedy = (
                'Text needs "quotes", numbers a decimal point, and true and false small letters'
            )
        raise InputError(f"{path.name}: {error}: {line}\n{remedy}.") from None


def parse_settings(settings: Sequence[str]) -> dict[str, Any]:
    """KEY=VALUE pairs. A value is TOML, or else plain text."""
    changes = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not key or not equals:
            raise InputError(f"--set takes KEY=VALUE, such as network.merge_m=15, not '{setting}'.")
        try:
            changes[key] = tomllib.loads(f"value = {text}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            # The shell strips the quotes from ["wall","pole"].
            bare_list = re.fullmatch(r"\[([^\[\]{}]*)\]", text)
            changes[key] = [item.strip() for item in bare_list[1].split(",")] if bare_list else text
    return changes


def _assign(given: dict[str, Any], dotted_key: str, value: Any) -> None:
    *sections, key = dotted_key.split(".")
    for section in sections:
        if isinstance(given.get(section), str | Path):  # a bare path is short for { file = ... }
            given[section] = {"file": given[section]}
        given = given.setdefault(section, {})
        if not isinstance(given, dict):
            raise InputError(
                f"--set {dotted_key}: '{section}' is a value, and has no keys of its own."
            )
    given[key] = value


def _texts(value: object) -> list[str]:
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [text for item in value for text in _texts(item)]
    return [str(value)] if isinstance(value, str | Path) else []


def save_new_recipe(named: NamedRecipe) -> Path | None:
    """Write pipelines/NAME.toml for a new area's box. An existing recipe is never touched."""
    if named.path is not None or named.recipe.area.bbox is None:
        return None
    plans = "".join(f'\n[plans.{model}]\nmodel = "{model}"\n' for model in DEFAULT_PLANS)
    path = _RECIPES / f"{named.name}.toml"
    area = named.recipe.area
    files = {
        "osm": area.osm and area.osm.as_posix(),
        "dem": None if area.dem is None else [each.entry for each in area.dem] or "none",
    }
    given = "".join(f"{key} = {inline_toml(value)}\n" for key, value in files.items() if value)
    with replacing(path) as scratch:
        scratch.write_text(
            "# docs/recipe.md lists every key.\n\n[area]\n"
            f"bbox = {list(named.recipe.area.bbox)}  # west, south, east, north\n{given}{plans}",
            encoding="utf-8",
        )
    return path
