"""Programs that no kernel resembles, against the same programs as mpy-cross emits them."""

import random

from host_tests.helpers.emulated import needs_pico
from relay21_host.builder.compiler import compile_source
from relay21_host.thumb import tighten_function
from relay21_host.thumb.container import rewrite_viper

pytestmark = needs_pico

PROGRAMS = 24
NAMES = "abcdefghijk"  # more than there are registers
NUMBERS = (0, 1, 2, 3, 7, 8, 31, 64, 255, 256, 300, 591, 4095, 4096, 65535, 0x3FFFFFFF, -1, -9, -256, -70000)
COMPARE = """
import binascii, plain, tight
from array import array
for name in sorted(name for name in dir(plain) if name.startswith("random")):
    for seed in range(1, 7):
        results = []
        for module in (plain, tight):
            data = bytearray(binascii.hexlify(bytes(range(seed, seed + 200))) * 2)
            words, halves = array("i", data), array("H", data)
            words[0], words[1], words[2] = 0, -seed, seed
            results.append((getattr(module, name)(words, halves, data, seed - 3, divmod), words, halves, data))
        print(name, results[0] == results[1])
"""
CALLS = """
@micropython.viper
def second(words: ptr16) -> int:
    return words[1]

@micropython.viper
def doubled(number: int) -> int:
    return number * 2

@micropython.viper
def item(items: object, index: object):
    return items[index]

@micropython.viper
def total(jobs: object) -> int:
    found = 0
    for function, argument in jobs:
        found += int(function(argument))
    return found
"""


class Writer:
    def __init__(self, chance):
        self.pick, self.chance = chance.choice, chance

    def element(self):
        index = self.pick(["{k}", "{k} + ({a} & 7)", "({a} & 3) + {k} + (({b} & 3) << 1)", "(({a} & 7) + {k} + 1) - 1"])
        index = index.format(k=self.pick([0, 1, 2, 5, 31, 32, 70, 150]), a=self.pick(NAMES), b=self.pick(NAMES))
        return f"{self.pick(['words', 'words', 'halves', 'data'])}[{index}]"

    def value(self, depth=2):
        if not depth or self.chance.random() < 0.2:
            return self.pick([self.pick(NAMES), self.pick(NAMES), str(self.pick(NUMBERS)), self.element()])
        one, other = self.value(depth - 1), self.value(depth - 1)
        forms = [f"{one} {sign} {other}" for sign in "++--*&|^"]
        forms += [f"{one} {sign} {count}" for sign in ("<<", ">>") for count in (f"({other} & 31)", self.pick([1, 20]))]
        forms += [f"({one} >> 2) // (({other} & 255) + 1)", f"{one} if {self.condition()} else {other}"]
        return f"({self.pick(forms)})"

    def condition(self):
        one, other = self.value(0), self.value(0)
        forms = [f"{one} {sign} {other}" for sign in ("<", "<=", "==", "!=", ">", ">=")]
        forms += [f"{self.pick(NAMES)} & {self.pick(NUMBERS)}", f"{self.pick(NAMES)} - {other} < 0"]
        first = self.pick(forms)
        return self.pick([first, first, f"not {first}", f"{first} {self.pick(['and', 'or'])} {self.pick(forms)}"])

    def block(self, length, depth):
        for _ in range(length):
            kind, name = self.chance.randrange(10 if depth < 2 else 7), self.pick(NAMES)
            if kind < 7:
                forms = [f"{name} = {self.value()}", f"{name} += {self.value(1)}", f"{name} = {self.pick(NAMES)}"]
                call = f"{name} = int(call({self.pick(NAMES)} >> 3, 7)[1])"
                yield self.pick([*forms, *forms, f"{self.element()} = {self.value(1)}", call])
                continue
            if kind == 7:
                yield from (f"n{depth} = 0", f"while n{depth} < 3:", f"    n{depth} += 1", f"    {name} ^= n{depth}")
                yield f"    if {self.condition()}: {self.pick(['break', 'continue'])}"
            else:
                yield f"if {self.condition()}:"
            yield from ("    " + line for line in self.block(2, depth + 1))
            if kind == 9:
                yield from ("else:", *("    " + line for line in self.block(1, depth + 1)))

    def function(self, name):
        lines = [f"{local} = words[{at}] + seed" for at, local in enumerate(NAMES)] + list(self.block(6, 0))
        lines += [f"words[{at}] = {local}" for at, local in enumerate(NAMES) if self.chance.random() < 0.7]
        head = f"@micropython.viper\ndef {name}(words: ptr32, halves: ptr16, data: ptr8, seed: int, call) -> int:"
        return "\n    ".join([head, *lines, "return a\n"])


def on_pico(source):
    from relay21_host.emulator.pico import Pico

    plain = compile_source(source, "x.py", tight=False)

    def surely_tightened(code):
        assert (tight := tighten_function(code)) != code
        return tight

    return Pico({"plain.mpy": plain, "tight.mpy": rewrite_viper(plain, surely_tightened)})


def test_random_programs_give_the_same_words():
    writer = Writer(random.Random(1))
    source = "\n".join(writer.function(f"random{number}") for number in range(PROGRAMS))
    lines = on_pico(source).exec(COMPARE).splitlines()
    assert len(lines) == 6 * PROGRAMS and [line for line in lines if not line.endswith("True")] == []


def test_unusual_arguments_go_to_the_runtime_and_wrong_ones_raise():
    pico = on_pico(CALLS)
    pico.exec(
        "from tight import *\nfrom array import array\nimport machine, uctypes\nw = array('H', [5, 6, 7, 8])\n"
        "def tried(job):\n try: return job()\n except Exception as error: return type(error).__name__"
    )
    for call, expected in {
        "second(w)": 6,
        "second(memoryview(w))": 6,
        "second(memoryview(w)[2:])": 8,
        "second(bytes(w))": 6,
        "second(uctypes.addressof(w))": 6,
        "second(0x40000000) == machine.mem16[0x40000002]": True,  # a peripheral's address is no small int
        "second((1, 2))": "TypeError",
        "doubled(-3)": -6,
        "doubled(True)": 2,
        "doubled(1 << 29)": 1 << 30,
        "doubled((1 << 30) + 1)": 2 - (1 << 31),
        "item((5, 6), 1)": 6,
        "item((5, 6), -2)": 5,
        "item([5, 6], 1)": 6,
        "item((5, 6), 2)": "IndexError",
        "item((5, 6), None)": "TypeError",
        "total(())": 0,
        "total(((second, w), (doubled, 4), (abs, -1), (lambda x: x, 100)))": 115,
        "second(None)": "TypeError",
        "second(w, w)": "TypeError",
        "second(words=w)": "TypeError",
        "total(((None, 1),))": "TypeError",
        "total(((doubled, 1, 2),))": "TypeError",
        "total(([doubled, 1],))": "TypeError",
        "total([(doubled, 1)])": "TypeError",
        "total(3)": "TypeError",
    }.items():
        assert pico.exec(f"print(tried(lambda: {call}))").strip() == str(expected), call
