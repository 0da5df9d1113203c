"""Pack the QGIS plugin, with the source of the command that it installs."""

import io
import runpy
import sys
import tomllib
import zipfile
from collections.abc import Iterable
from pathlib import Path

ROOT = Path(__file__).parents[1]
PLUGIN = "ocpgeo_qgis"


def files_under(names: Iterable[str]) -> dict[str, bytes]:
    paths = [path for name in names for path in (ROOT / name, *(ROOT / name).rglob("*"))]
    return {
        path.relative_to(ROOT).as_posix(): path.read_bytes()
        for path in sorted(paths)
        if path.is_file() and "__pycache__" not in path.parts and path.name[0] != "."
    }


def zipped(files: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            member = zipfile.ZipInfo(name)  # undated, so that one source gives one archive
            member.external_attr = 0o644 << 16
            archive.writestr(member, data, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def pack(path: Path) -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    built_in = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    source = files_under(["pyproject.toml", "README.md", "LICENSE", "ocpgeo", *built_in])
    version = runpy.run_path(str(ROOT / "ocpgeo/core/version.py"))["__version__"]
    files = files_under([PLUGIN])
    metadata = f"{PLUGIN}/metadata.txt"
    files[metadata] = files[metadata].replace(b"version=unbuilt", f"version={version}".encode())
    files[f"{PLUGIN}/LICENSE"] = source["LICENSE"]
    files[f"{PLUGIN}/ocpgeo-source.zip"] = zipped(
        {f"ocpgeo-{version}/{name}": data for name, data in source.items()}
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(zipped(files))


if __name__ == "__main__":
    pack(Path(sys.argv[1]))
