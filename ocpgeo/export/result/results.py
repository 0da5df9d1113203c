"""A plan or a network as its folder holds it."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ocpgeo.core.registry import model_of
from ocpgeo.export.formats.geojson import read_geojson, write_geojson
from ocpgeo.export.formats.graphml import write_graphml
from ocpgeo.export.qgis.styles import qml_for
from ocpgeo.export.result.folders import read_manifest
from ocpgeo.export.result.layer import Layer

DENSITY_PICTURE = "density.png"
DENSITY_STYLE = "density.qml"


@dataclass(frozen=True)
class Result:
    name: str
    layers: dict[str, Layer]
    summary: dict[str, Any] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)  # such as the density raster

    @classmethod
    def of(
        cls, name: str, layers: Iterable[Layer], summary: dict[str, Any] | None = None
    ) -> "Result":
        return cls(name, {layer.name: layer for layer in layers}, summary or {})

    def with_fields(self, layer: str, fields: Mapping[str, Any]) -> "Result":
        return replace(self, layers=self.layers | {layer: self.layers[layer].with_fields(fields)})

    @property
    def schema(self) -> dict[str, Sequence[Any]]:
        return {
            name: (layer.geometry_type, list(layer.fields)) for name, layer in self.layers.items()
        }


def write_result(result: Result, folder: Path) -> None:
    for name, layer in result.layers.items():
        write_geojson(layer, folder / f"{name}.geojson")
        (folder / f"{name}.qml").write_text(
            qml_for(name, list(layer.fields), result.summary), encoding="utf-8"
        )
    for name, content in result.files.items():
        (folder / name).write_bytes(content)
    if "junctions" in result.layers:
        write_graphml(
            result.layers["junctions"], result.layers["streets"], folder / "graph.graphml"
        )
    if result.summary:
        text = json.dumps(result.summary, indent=2, ensure_ascii=False, allow_nan=False)
        (folder / "summary.json").write_bytes(text.encode(errors="replace") + b"\n")


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / "summary.json"
    summary = dict(json.loads(path.read_bytes())) if path.exists() else {}
    if summary and "caveats" not in summary:  # earlier releases had them among the warnings alone
        summary["caveats"] = [w for w in summary.get("warnings", ()) if w.startswith("Survey '")]
    return summary


def read_result(folder: Path) -> Result:
    """Read a plan or a network. With no manifest, its layers are those that have a style."""
    styled = (
        path.stem for path in sorted(folder.glob("*.qml")) if path.with_suffix(".geojson").exists()
    )
    schema = read_manifest(folder).get("schema") or dict.fromkeys(styled, ())
    summary = read_summary(folder)
    layers = [read_geojson(folder / f"{name}.geojson", *shape) for name, shape in schema.items()]
    layers = [replace(layer, own_types=model_of(summary).field_types) for layer in layers]
    files = {path.name: path.read_bytes() for path in folder.glob("density.???")}
    return replace(Result.of(folder.name, layers, summary), files=files)
