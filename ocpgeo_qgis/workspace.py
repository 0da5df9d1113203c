"""The user's folder for one area: a recipe for each run, and the layers that the runs were given.

recipes/PLAN/AREA.toml    never written twice
inputs/                   copies of layers, each named by its content
edits/                    a copy of each plan's cameras, to be edited
data/                     ocpgeo's downloads and results
"""

from __future__ import annotations

import hashlib
import itertools
import json
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Sections = dict  # of a recipe: values, or sections of their own


@dataclass(frozen=True)
class Workspace:
    folder: Path
    area: str

    @property
    def results(self) -> Path:
        return self.folder / "data" / "processed" / self.area

    def recipe_path(self, plan: str) -> Path:
        return self.folder / "recipes" / plan / f"{self.area}.toml"

    def new_plan_name(self, model: str) -> str:
        """Number the runs, so that no result is replaced while QGIS has it open."""
        names = (f"{model}-{number}" for number in itertools.count(1))
        return next(
            name
            for name in names
            if not self.recipe_path(name).exists() and not (self.results / name).exists()
        )

    def keep_input(self, scratch: Path, role: str) -> str:
        """Store a layer's copy, and return its path from a recipe. Equal copies get one name."""
        name = f"{role}-{hashlib.sha256(scratch.read_bytes()).hexdigest()[:8]}{scratch.suffix}"
        (self.folder / "inputs").mkdir(parents=True, exist_ok=True)
        if not (self.folder / "inputs" / name).exists():
            shutil.copyfile(scratch, self.folder / "inputs" / name)
        return f"../../inputs/{name}"

    def write_recipe(self, plan: str, sections: Sections) -> Path:
        path = self.recipe_path(plan)
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write("# To run this again, from the folder that holds `recipes`:\n")
            file.write(f'#   ocpgeo plan "recipes/{plan}/{path.name}"\n{_toml(sections, [])}')
        return path

    @property
    def _last_path(self) -> Path:
        return self.folder / "recipes" / f"{self.area}.last.json"

    def last_run(self) -> Sections:
        """The recipe of the last run that gave a plan. Empty if there was none."""
        try:
            return dict(json.loads(self._last_path.read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}

    def note_run(self, sections: Sections) -> None:
        self._last_path.write_text(json.dumps(sections, indent=1), encoding="utf-8")

    def editable_cameras(self, plan: str) -> Path:
        """Copy a plan's cameras with their style, so that edits leave the plan itself whole."""
        (self.folder / "edits").mkdir(exist_ok=True)
        paths = (
            self.folder / "edits" / f"{self.area} {plan}{'+' * n}.geojson"
            for n in itertools.count()
        )
        copy = next(path for path in paths if not path.exists())
        for ending in (".geojson", ".qml"):
            shutil.copyfile(self.results / plan / f"cameras{ending}", copy.with_suffix(ending))
        return copy


def _toml(section: Sections, names: list[str]) -> str:
    values = {k: v for k, v in section.items() if v is not None and not isinstance(v, dict)}
    text = f"\n[{'.'.join(names)}]\n" if values else ""
    text += "".join(f"{key} = {_value(value)}\n" for key, value in values.items())
    inner = ((key, each) for key, each in section.items() if isinstance(each, dict))
    return text + "".join(_toml(each, [*names, key]) for key, each in inner)


def _value(value: Any) -> str:
    """Write text, a number, a flag or a list. JSON spells them all as TOML does."""
    is_whole = isinstance(value, float) and value.is_integer()
    return json.dumps(int(value) if is_whole else value, ensure_ascii=False)
