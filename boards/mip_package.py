"""Writes package.json, the list of firmware files that `mip` installs. Run it after adding or removing one."""

import json
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def package_json() -> str:
    """The sources are given relative to the file, so it serves from a checkout and from any fork."""
    version = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
    names = sorted(path.relative_to(ROOT / "firmware").as_posix() for path in (ROOT / "firmware").rglob("*.py"))
    urls = ",\n".join("    " + json.dumps([name, "firmware/" + name]) for name in names)
    return f'{{\n  "version": "{version}",\n  "urls": [\n{urls}\n  ]\n}}\n'


if __name__ == "__main__":
    (ROOT / "package.json").write_text(package_json(), encoding="utf-8", newline="\n")
