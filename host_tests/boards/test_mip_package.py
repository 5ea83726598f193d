"""The two ways to install without `deploy`: mip's package.json, and each board's manifest.py."""

import json
import runpy
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

import relay21
from host_tests.helpers import ROOT
from host_tests.helpers.exact_network import Grid
from relay21_host.builder.files import board_sources
from relay21_host.replay.unix_port import find_interpreter

FIRMWARE = {path.relative_to(ROOT / "firmware").as_posix(): path for path in (ROOT / "firmware").rglob("*.py")}


def test_package_json_lists_every_firmware_file():
    package = json.loads((ROOT / "package.json").read_bytes())
    assert {name: ROOT / source for name, source in package["urls"]} == FIRMWARE, "run: python boards/mip_package.py"
    assert package["version"] == relay21.VERSION
    assert package == json.loads(runpy.run_path(str(ROOT / "boards" / "mip_package.py"))["package_json"]())


@pytest.mark.skipif(not find_interpreter(), reason='needs the unix port: pip install ".[micropython]"')
def test_what_mpremote_installs_locates_a_fault_under_micropython(tmp_path):
    mip = pytest.importorskip("mpremote.mip")
    flash = SimpleNamespace(
        fs_exists=lambda path: Path(path).exists(),
        fs_mkdir=lambda path: Path(path).mkdir(),
        fs_writefile=lambda path, data, **_: Path(path).write_bytes(data),
    )
    state = SimpleNamespace(transport=flash, did_action=lambda: None, ensure_raw_repl=lambda: None)
    packages, target = [(ROOT / "package.json").as_posix()], tmp_path.as_posix()
    mip.do_mip(state, SimpleNamespace(command=["install"], packages=packages, target=target, index=None, mpy=False))

    tables, ends = Grid().settings().tables(), [end.to_dict() for end in Grid().measurements("AG", 0.3, 5)]
    code = f"""
from relay21.locate.locator import locate
from relay21.locate.measurement import Measurement
from relay21.settings import Settings
print(locate(Settings({tables}), *map(Measurement.from_dict, {ends}))["distance_pu"])
"""
    done = subprocess.run([find_interpreter(), "-c", code], cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert float(done.stdout) == pytest.approx(0.3, abs=1e-5)


@pytest.mark.parametrize("manifest", sorted(ROOT.glob("boards/*/manifest.py")), ids=lambda path: path.parent.name)
def test_a_manifest_freezes_the_firmware_and_its_board(manifest):
    frozen, included = {}, []

    def module(name, base_path="."):
        frozen[name] = (manifest.parent / base_path / name).resolve()

    def package(name, base_path="."):
        base = manifest.parent / base_path
        for path in (base / name).rglob("*.py"):
            module(path.relative_to(base).as_posix(), base_path)

    runpy.run_path(str(manifest), {"include": included.append, "module": module, "package": package})
    assert frozen == FIRMWARE | board_sources(manifest.parent.name)
    assert included == ["$(PORT_DIR)/boards/manifest.py"]  # the port's own start-up code
