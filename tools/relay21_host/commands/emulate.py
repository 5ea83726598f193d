import argparse
from contextlib import closing
from pathlib import Path

from relay21_host.device.settings import load_for_relay
from relay21_host.emulator.chips import add_chip_argument
from relay21_host.emulator.image import download_image
from relay21_host.emulator.player import Player
from relay21_host.emulator.rig import Rig
from relay21_host.emulator.server import Server
from relay21_host.errors import InputError
from relay21_host.frontend import FrontEnd
from relay21_host.progress import say, waiting
from relay21_host.replay import load_end

EXAMPLE = """relay21 emulate --download-image
relay21 emulate local.cfg --settings line.toml
relay21 emulate local.cfg --settings line.toml --chip stm32
relay21 events --port socket://127.0.0.1:2121     # in another terminal"""

_SETTLE_S = 0.3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", type=Path, nargs="?", help="played once the relay is healthy, after each start")
    parser.add_argument("--settings", type=Path, metavar="LINE.toml", help="for the relay, and to scale the record")
    parser.add_argument("--listen", type=int, default=2121, metavar="PORT", help="on 127.0.0.1 (default: %(default)s)")
    parser.add_argument("--repeat", type=float, metavar="SECONDS", help="play it again after so much emulated time")
    parser.add_argument("--blank", action="store_true", help="start with only MicroPython, to try `relay21 deploy`")
    parser.add_argument("--download-image", action="store_true", help="first fetch MicroPython for the Pico")
    add_chip_argument(parser)


def run(args: argparse.Namespace) -> int:
    if args.download_image and args.chip != "pico":
        raise InputError("--download-image fetches the Pico's image only. Leave it out, to be told the STM32's")
    if args.download_image:
        with waiting("downloading"):
            say(f"the image is at {download_image()}")
        if not args.record:
            return 0
    if not (args.record and args.settings):
        raise InputError("give a record and its settings: relay21 emulate RECORD --settings LINE.toml")
    if args.repeat is not None and not 0 <= args.repeat <= 1e6:
        raise InputError("--repeat must be from 0 to 1000000 seconds")
    line = load_for_relay(args.settings, say)
    waveforms, _ = load_end(args.record, line, encoding=None)
    front_end = FrontEnd(waveforms, line.settings)
    for warning in (*waveforms.warnings, *front_end.warnings):
        say(f"warning: {warning}")
    player = Player(front_end)
    with waiting("compiling the firmware"):
        rig = Rig(line.settings, player.counts, {} if args.blank else None, boot=False, chip=args.chip)
    with closing(Server(rig.chip, args.listen)) as server:
        print(f"An emulated {rig.board.title} is at --port {server.url}. It is slower than a real one.", flush=True)
        with waiting("emulating", lambda: _state(rig, player)):
            _serve(server, rig, player, args.repeat)
    return 0


def _state(rig: Rig, player: Player) -> str:
    now_s = rig.chip.time_s
    if player.start_s <= now_s < player.end_s:
        return f"{now_s:.2f} s, the record is {(now_s - player.start_s) / (player.end_s - player.start_s):.0%} played"
    return f"{now_s:.2f} s, the relay is {'healthy' if rig.contact('healthy') else 'not healthy yet'}"


def _serve(server: Server, rig: Rig, player: Player, repeat_s: float | None) -> None:
    played_after = -1  # restarts
    while True:
        server.step()
        now_s = rig.chip.time_s
        for name, edges in rig.edges.items():
            while edges:
                time_s, level = edges.pop(0)
                say(f"{time_s:10.4f} s  {name} {'on' if level else 'off'}")
        again = repeat_s is not None and now_s > player.end_s + repeat_s
        if rig.contact("healthy") and (again or played_after != rig.chip.restarts):
            played_after = rig.chip.restarts
            player.play(now_s + _SETTLE_S)
            say(f"{now_s:10.4f} s  the record will start at {player.start_s:.4f} s")
        rig.adc.reads.clear()  # or this and the laps would grow for ever
        rig.stopwatch.restart()
