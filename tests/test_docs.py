"""The manual is run, not only read."""

import json
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import matplotlib
import pytest

from ocpgeo.core.recipe import (
    CablingSettings,
    Recipe,
    RecordingSettings,
    RunningSettings,
    validate_recipe,
)
from ocpgeo.core.recipe.cameras import CameraType
from ocpgeo.core.recipe.fields import Section
from ocpgeo.core.recipe.files import PathContext
from ocpgeo.core.recipe.scene import ZoneSettings
from ocpgeo.core.recipe.travel import JourneySettings, Tracks
from ocpgeo.core.registry import MODELS, model_named

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def blocks(language):
    return [
        (name, block)
        for name, path in PAGES.items()
        for block in re.findall(rf"```{language}\n(.*?)```", path.read_text("utf-8"), re.S)
    ]


OFFLINE = [(name, block) for name, block in blocks("sh") if re.search(r"^ocpgeo ", block, re.M)]


@pytest.mark.slow
@pytest.mark.parametrize(("page", "block"), OFFLINE, ids=[name for name, _ in OFFLINE])
def test_commands_that_need_no_network(command, page, block):
    shutil.copytree(ROOT / "pipelines/examples", "pipelines/examples")
    for line in re.findall(r"^ocpgeo (.*)", block, re.M):
        done = command(*shlex.split(line, comments=True))
        assert done.status == 0, done.err
        assert done.out
    if page == "system.md":
        path = Path("data/processed/example-system/first-year/summary.json")
        example = json.loads(path.read_bytes())
        assert "illustrative" in example["settings"]["area"]["title"]
        assert 30_000 < example["total_cost"] <= 40_000
        assert example["night"]["seen_m"] < example["seen_m"]


@pytest.mark.parametrize(
    ("page", "block"), blocks("python"), ids=[name for name, _ in blocks("python")]
)
def test_python_examples(tmp_path, monkeypatch, capsys, page, block):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    exec(block, {})
    assert capsys.readouterr().out


def test_recipes_are_valid():
    for page, block in blocks("toml"):
        assert validate_recipe(tomllib.loads(block), page, PathContext(ROOT)).plans


def test_every_recipe_key_is_documented():
    sections = [
        field.default
        for field in Recipe.model_fields.values()
        if isinstance(field.default, Section)
    ]
    keys = {
        key
        for kind in [
            *map(type, sections),
            *(model_named(name).settings for name in MODELS),
            CameraType,
            ZoneSettings,
            CablingSettings,
            RecordingSettings,
            RunningSettings,
            JourneySettings,
            Tracks,
        ]
        for key in kind.model_json_schema()["properties"]
    }
    assert keys - set(re.findall(r"`(\w+)`", PAGES["recipe.md"].read_text("utf-8"))) == set()


def test_links_lead_somewhere():
    for path in PAGES.values():
        for target, anchor in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text("utf-8")
        ):
            page = path.parent / target if target else path
            assert page.exists(), (path.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
                assert anchor in [
                    re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings
                ]


def numbers_in(schema):
    if isinstance(schema, dict) and schema.get("type") in ("number", "integer"):
        yield schema
    elif isinstance(schema, dict | list):
        for part in schema.values() if isinstance(schema, dict) else schema:
            yield from numbers_in(part)


def range_of(number):
    above = number.get("exclusiveMinimum", number.get("gt"))
    low, high = number.get("minimum"), number.get("maximum", number.get("exclusiveMaximum"))
    top = "" if high is None else f"{'under ' if 'exclusiveMaximum' in number else ''}{high:,.15g}"
    if above is not None:
        return f"above {above:g}, to {top}" if top else f"above {above:g}"
    return None if low is None else f"{low:g} to {top}" if top else f"{low:g} or more"


def test_every_numbers_range_is_documented():
    table = PAGES["recipe.md"].read_text("utf-8").partition("## Ranges")[2]
    rows = re.findall(r"^\| (.*?) \| (.*) \|$", table, re.M)
    told = {(key, limits) for limits, keys in rows for key in re.findall(r"`(\w+)`", keys)}
    kinds = [JourneySettings, CameraType, ZoneSettings, CablingSettings, RecordingSettings]
    kinds += [RunningSettings]
    kinds += [
        type(f.default) for f in Recipe.model_fields.values() if isinstance(f.default, Section)
    ]
    true = {
        (key, range_of(number))
        for kind in [*kinds, *(model_named(name).settings for name in MODELS)]
        for key, schema in kind.model_json_schema()["properties"].items()
        for number in numbers_in(schema)
    }
    assert told == {(key, limits) for key, limits in true if limits}


def test_the_worked_example_is_the_built_in_recipe():
    built_in = tomllib.loads((ROOT / "pipelines/example-places.toml").read_text("utf-8"))
    assert built_in in [tomllib.loads(block) for _, block in blocks("toml")]


def notebook_cells():
    cells = json.loads((ROOT / "docs/research.ipynb").read_bytes())["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


def test_the_notebook(tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    made = {}
    for cell in notebook_cells():
        exec(cell, made)
    table, answer = made["cases"].to_frame(), made["answer"]
    assert (table.sites.tolist(), table.cost.tolist()) == ([9, 10, 11, 7], [17, 17, 17, 12])
    barred = set(made["junctions"].site_id[made["near"]])
    assert barred & set(made["cases"]["case-1"].sites.junction_id)
    assert not barred & set(answer.sites.junction_id) and not answer.summary["unwatched"]
    assert answer.cost == made["pulp"].value(made["model"].objective) >= table.cost["case-1"]
    sweep = made["sweep"].to_frame()
    assert sweep.seen_fraction.diff().min() > 0 and (sweep.cost <= sweep.index.astype(int)).all()
    assert not (tmp_path / "data/processed").exists()


@pytest.mark.slow
def test_a_type_checker_accepts_the_examples_and_refuses_a_wrong_use(tmp_path):
    examples = [block for _, block in blocks("python")] + ["\n".join(notebook_cells())]
    wrong = "import ocpgeo\nname: str = ocpgeo.problem('a', oms='b').solve(budget=1).cost\n"
    for number, text in enumerate([wrong, *examples]):
        (tmp_path / f"example_{number}.py").write_text(text)
    flags = ["--strict", "--ignore-missing-imports", "--follow-imports=silent"]
    command = [sys.executable, "-m", "mypy", *flags, "."]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    errors = [line for line in done.stdout.splitlines() if ": error:" in line]
    assert [line.partition(":")[0] for line in errors] == ["example_0.py"] * 2, done.stdout
