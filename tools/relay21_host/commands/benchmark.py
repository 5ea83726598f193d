import argparse
import json
import sys
from collections.abc import Callable, Iterator
from typing import Any

from relay21_host.benchmark import board, fault_types, host, kernels, simulation, soak, stm32
from relay21_host.emulator.chips import add_chip_argument
from relay21_host.emulator.stm32.image import find_image as find_stm32_image
from relay21_host.errors import InputError

EXAMPLE = """relay21 benchmark kernels
relay21 benchmark compact --faults 3 --heap 90000
relay21 benchmark types soak --chip stm32 --minutes 10
relay21 benchmark host simulation --json"""

Figures = dict[str, Any]


def _kernels(figures: Figures) -> Iterator[str]:
    yield "The sample path on the emulated Pico at 125 MHz, every element on, in us"
    yield f"  {'':<28}{'viper':>7}{'bytecode':>10}"
    rows = [(name, cost["viper_us"], cost["bytecode_us"]) for name, cost in figures["stages"].items()]
    rows += [
        (f"{which} sample", figures[f"{which}_us"], figures[f"bytecode_{which}_us"]) for which in ("mean", "worst")
    ]
    yield from (f"  {name:<28}{viper:>7}{bytecode:>10}" for name, viper, bytecode in rows)
    yield f"  viper is {figures['speed_up']} times as fast as bytecode"
    yield "  the DFT alone in complex floats: {us} us, and {allocated_bytes} bytes allocated".format(
        **figures["float_dft"]
    )


def _host(figures: Figures) -> Iterator[str]:
    yield "This computer, start-up included"
    for run in figures["replay"]:
        memory = f", {run['peak_mb']} MB" if run["peak_mb"] else ""
        yield f"  replay of {run['record_s']} s: {run['wall_s']} s{memory}"
    yield f"  batch on two cores: {figures['batch_records_per_s']} quarter-second records a second"


def _types(figures: Figures) -> Iterator[str]:
    yield f"Each type of fault through the ADC's pins of the emulated {figures['chip']}"
    yield f"  {'on the chip':<40}{'on the host':<40}distances apart, % of the line"
    for fault in figures["faults"].values():
        yield f"  {fault['chip']:<40}{fault['host']:<40}{fault['difference_percent']}"


def _listed(title: str) -> Callable[[Figures], Iterator[str]]:
    def lines(figures: Figures) -> Iterator[str]:
        yield title
        for key, value in figures.items():
            if key not in ("limits", "problems") and value is not None:
                limit = figures.get("limits", {}).get(key)
                yield f"  {key:<28}{value}" + ("" if limit is None else f" (at most {limit})")

    return lines


PARTS: dict[str, tuple[Callable[[argparse.Namespace], Figures], Callable[[Figures], Iterator[str]]]] = {
    "kernels": (lambda _: kernels.measure(), _kernels),
    "board": (
        lambda args: board.measure(args.heap),
        _listed("The whole firmware on the emulated Pico at 125 MHz, every element on"),
    ),
    "defaults": (
        lambda args: board.measure(args.heap, every_element=False),
        _listed("The whole firmware on the emulated Pico at 125 MHz, with the default elements"),
    ),
    "heap": (
        lambda args: board.soak(False, args.faults, args.heap, args.chip),
        _listed("A run of faults on the emulated chip, every element on"),
    ),
    "compact": (
        lambda args: board.soak(True, args.faults, args.heap, args.chip),
        _listed("A run of faults with the compact build and the default elements, in a pyboard's heap"),
    ),
    "stm32": (
        lambda _: stm32.measure(every_element=True),
        _listed("The whole firmware on the emulated STM32 at 96 MHz, every element on"),
    ),
    "stm32-defaults": (
        lambda _: stm32.measure(every_element=False),
        _listed("The whole firmware on the emulated STM32 at 96 MHz, with the default elements"),
    ),
    "types": (lambda args: fault_types.measure(args.chip), _types),
    "soak": (lambda args: soak.measure(args.chip, args.minutes), _listed("Faults, console traffic and collections")),
    "host": (lambda _: host.measure(), _host),
    "simulation": (lambda _: simulation.measure(), _listed("The simulator, with both relays in the loop")),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; default: all, in minutes")
    parser.add_argument(
        "--faults", type=int, default=board.SOAK_FAULTS, metavar="N", help="for heap and compact (default: %(default)s)"
    )
    parser.add_argument("--heap", type=int, metavar="BYTES", help="leave the emulated board only so much")
    add_chip_argument(parser, "for heap, compact, types and soak")
    parser.add_argument("--minutes", type=float, default=1, help="of this computer's time, for soak (default: 1)")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def _parts_that_can_run() -> list[str]:
    """Most users have only the Pico's image, because it alone can be downloaded from here."""
    try:
        find_stm32_image()
    except InputError as problem:
        print(f"Leaving out the STM32, because {problem}", file=sys.stderr)
        return [name for name in PARTS if not name.startswith("stm32")]
    return list(PARTS)


def run(args: argparse.Namespace) -> int:
    if unknown := [name for name in args.parts if name not in PARTS]:
        raise InputError(f"there is no benchmark {unknown[0]!r}. Choose from {', '.join(PARTS)}.")
    if not 0 <= args.faults <= 1000:
        raise InputError("--faults must be from 0 to 1000.")
    if args.heap is not None and not 50_000 <= args.heap <= 250_000:
        raise InputError("--heap must be from 50000 to 250000 bytes.")
    if not 0 <= args.minutes <= 10_000:
        raise InputError("--minutes must be from 0 to 10000.")
    if args.chip != "pico" and not set(args.parts or PARTS) <= {"heap", "compact", "types", "soak"}:
        raise InputError("--chip is for heap, compact, types and soak. For an STM32's sample, use the part stm32.")
    results = {}
    for name in args.parts or _parts_that_can_run():
        measure, describe = PARTS[name]
        print(f"Measuring: {name}", file=sys.stderr)
        results[name] = figures = measure(args)
        if not args.json:
            print(*describe(figures), *(f"  MISSED: {problem}" for problem in figures.get("problems", ())), sep="\n")
    if args.json:
        print(json.dumps(results, indent=1))
    return int(any(figures.get("problems") for figures in results.values()))
