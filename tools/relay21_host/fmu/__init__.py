"""The relay as a co-simulation FMU, FMI 2.0. PythonFMU supplies the binaries, which call `model.py`."""

import json
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

from relay21_host.errors import InputError, require
from relay21_host.output import refuse_existing, write_file
from relay21_host.settings_file import LineFile
from relay21_host.stream import StreamingRelay
from relay21_host.wording import printable

_MODULE = "relay21_fmu"  # the model's name among the importing program's modules


def _is_ours(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return f"resources/{_MODULE}.py" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def write_fmu(line: LineFile, out: Path) -> None:
    """It replaces an earlier export, and no other file."""
    builder = require("pythonfmu", "fmu").FmuBuilder
    if out.suffix.lower() != ".fmu":
        raise InputError(f"{out}: simulators look for a name that ends in .fmu. Give --out such a name.")
    if out.is_file() and not _is_ours(out):
        refuse_existing(out)
    StreamingRelay(line)  # so that a refused setting is named here, and not in the simulator
    with tempfile.TemporaryDirectory() as name:
        script, contents = Path(name, _MODULE + ".py"), Path(name, "relay21.json")
        shutil.copyfile(Path(__file__).with_name("model.py"), script)
        held = {"source": printable(line.path.name), "settings": line.settings.tables()}
        contents.write_text(json.dumps(held, indent=1), encoding="utf-8")
        search_path = list(sys.path)
        try:
            built = builder.build_FMU(script, Path(name, "relay21.fmu"), [contents])
        finally:  # the builder leaves its import behind
            sys.path[:] = search_path
            sys.modules.pop(_MODULE, None)
        write_file(out, Path(built).read_bytes())
