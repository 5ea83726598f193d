"""The commented settings file, with what a record knows filled in."""

import math
import re
import tomllib
from pathlib import Path

from relay21_host.errors import InputError
from relay21_host.records import Record, nameplate
from relay21_host.settings_file import TEMPLATE, settings_from_tables
from relay21_host.settings_file.writer import toml_value
from relay21_host.wording import printable

_LINE_TO_FILL = """# The record does not hold the line's data. Without it, there is no distance and no zone.
# Take the "#" from these lines, and replace their values with your own."""


def settings_text(record: Record) -> tuple[str, list[str]]:
    """The file, and what the user must still do."""
    plate = nameplate.read(record)
    system = ["[system]"]
    for key, value in plate.system.items():
        entry = f"#{key} =" if key in plate.unknown else f"{key} = {toml_value(value)}"
        system.append(f"{entry:<34}# {plate.basis[key]}")
    line = _line_from_relay(record.relay_settings, system)
    origin = printable(", ".join(filter(None, (record.source.name, record.station, record.device))))

    blocks = TEMPLATE.read_text("utf-8").split("\n\n")
    blocks[0] = "\n".join(
        [f"# Settings for one line, from the record {origin}. docs/settings.md lists them all."]
        + [row for row in blocks[0].split("\n") if not row.startswith(("# Settings", "# The values"))]
    )
    for at, block in enumerate(blocks):
        if block.startswith("[system]"):
            blocks[at] = "\n".join(system)
        elif block.startswith("[line]"):
            blocks[at] = line or "\n#".join([_LINE_TO_FILL, *re.findall(r"(?m)^[^#\n].*", block)])
        elif "#[channels]" in block:
            heading = "[channels]" if plate.options else "#[channels]"
            remark = "# CHECK: the names alone do not settle the channels." if plate.options else block.split("\n")[0]
            blocks[at] = "\n".join([remark, heading, *plate.channel_lines])

    missing = [key for key in plate.system if key in plate.unknown]
    tasks = [f"Fill in {', '.join(missing)}: the record does not say."] * bool(missing)
    tasks += ["Look over the lines marked CHECK."]
    tasks += ["Add [line] for the distance and the zones."] * (not line)
    return "\n\n".join(blocks), tasks


def _line_from_relay(stored: dict[str, str], system: list[str]) -> str | None:
    """An SEL relay keeps its line's impedances in secondary ohms, and a length in no stated unit."""
    try:
        z1, angle1, z0, angle0, length = (float(stored[key]) for key in ("Z1MAG", "Z1ANG", "Z0MAG", "Z0ANG", "LL"))
    except (KeyError, ValueError):
        return None
    if not math.isfinite(z1 + angle1 + z0 + angle0 + length):
        return None
    for unit in ("km", "mi"):
        rows = ["[line]", f"length = {toml_value(length)}"]
        rows.append(f'unit = "{unit}"'.ljust(34) + '# CHECK: the relay does not say whether it is "km" or "mi"')
        for key, size, angle in (("z1", z1, angle1), ("z0", z0, angle0)):
            rows.append(f"{key}_secondary_ohm = {toml_value({'magnitude': size, 'angle_deg': angle})}")
        try:
            if not settings_from_tables(tomllib.loads("\n".join(system + rows)), Path()).warnings:
                return "\n".join(["# From the relay's own settings in the record.", *rows])
        except InputError:
            pass
    return None
