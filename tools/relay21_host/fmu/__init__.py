"""The relay as a co-simulation FMU, FMI 2.0. PythonFMU supplies the binaries, which call `model.py`."""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from relay21_host.errors import InputError, require
from relay21_host.settings_file import LineFile
from relay21_host.stream import StreamingRelay
from relay21_host.wording import printable

_MODULE = "relay21_fmu"  # the model's name among the importing program's modules


def write_fmu(line: LineFile, out: Path) -> None:
    builder = require("pythonfmu", "fmu").FmuBuilder
    if out.suffix.lower() != ".fmu":
        raise InputError(f"{out}: simulators look for a name that ends in .fmu. Give --out such a name.")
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
        shutil.copyfile(built, out)
