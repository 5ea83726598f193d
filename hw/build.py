"""Write the schematics, the parts list and the netlists: `python -m hw.build`."""

from collections.abc import Iterator
from pathlib import Path

from hw import spice
from hw.channel import CHANNELS
from hw.parts import GROUPS, USES

HERE = Path(__file__).parent


def parts_list() -> str:
    lines = [
        "# Parts list",
        "",
        "`python -m hw.build` writes this page from `hw/parts.py`. Quantities are for one relay. For low-level inputs,",
        "leave out the isolated option; for isolated inputs, take one voltage rating and one current rating.",
        "",
        "**† marks a figure or an order code that was not checked against a datasheet.** Check it before you order.",
    ]
    for group, (heading, count) in USES.items():
        lines += ["", f"## {heading}", "", "| Ref | Quantity | Part | Order code | Notes |", "|---|---|---|---|---|"]
        for part in GROUPS[group]:
            code = part.order_code + ("" if part.code_checked else "†")
            lines.append(f"| {part.refs} | {count * len(part.refs.split())} | {part.label} | {code} | {part.note} |")
    return "\n".join(lines) + "\n"


def texts() -> Iterator[tuple[Path, str]]:
    yield HERE / "parts.md", parts_list()
    for file, name in (("low-level", "low-level"), ("voltage", "63.5 V"), ("current", "1 A")):
        yield HERE / "netlists" / f"{file}.cir", spice.example(CHANNELS[name])


def schematics() -> Iterator[tuple[Path, str]]:
    """One for each function of `hw.sheets` whose name ends with `_sheet`."""
    from hw.sheets import analogue, digital  # only these need schemdraw

    for module in (analogue, digital):
        for name, draw in vars(module).items():
            if name.endswith("_sheet"):
                file = name.removesuffix("_sheet").replace("_", "-") + ".svg"
                yield HERE / "schematics" / file, draw().drawing.get_imagedata("svg").decode() + "\n"


def main() -> None:
    for path, text in (*texts(), *schematics()):
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8", newline="\n")
        print(path.relative_to(HERE.parent))


if __name__ == "__main__":
    main()
