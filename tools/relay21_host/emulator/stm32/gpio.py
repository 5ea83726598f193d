"""The pins, their interrupts, and timer 2 as a source of pulses on one of them."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

from relay21_host.emulator.stm32.core import CYCLE_NS, Core
from relay21_host.emulator.stm32.registers import Registers
from relay21_host.emulator.stm32.system import bus_divider

PIN_INTERRUPTS = (6, 7, 8, 9, 10) + (23,) * 5 + (40,) * 6  # by the pin's number in its port

_PORTS = {name: 0x40020000 + 0x400 * index for index, name in enumerate("ABC")}
_MODER, _PUPDR, _IDR, _ODR, _BSRR, _AFRL = 0, 12, 16, 20, 24, 32
_OUTPUT, _ALTERNATE, _PULL_UP = 1, 2, 1
_EXTICR, _EXTI_IMR, _EXTI_RTSR, _EXTI_FTSR, _EXTI_PR = 0x40013808, 0x40013C00, 0x40013C08, 0x40013C0C, 0x40013C14
_TIM2_CR1, _TIM2_CCER, _TIM2_PSC, _TIM2_ARR, _TIM2_CCR1 = (0x40000000 + offset for offset in (0, 32, 40, 44, 52))

Listener = Callable[[bool | None], None]


def _pins_set_to(two_bits_each: int, code: int) -> int:
    return sum(1 << pin for pin in range(16) if two_bits_each >> 2 * pin & 3 == code)


class _Port:
    """Each attribute has a bit for each pin."""

    def __init__(self) -> None:
        self.outputs = self.pulled_up = self.written = 0
        self.wired = self.outside = 0  # the pins that something else drives, and its levels
        self.listeners: defaultdict[int, list[Listener]] = defaultdict(list)

    def read(self) -> int:
        return self.written & self.outputs | (self.outside | self.pulled_up & ~self.wired) & ~self.outputs

    def set_modes(self, modes: int) -> None:
        self._change(_pins_set_to(modes, _OUTPUT), self.written)

    def set_pulls(self, pulls: int) -> None:
        self.pulled_up = _pins_set_to(pulls, _PULL_UP)

    def write(self, levels: int) -> None:
        self._change(self.outputs, levels)

    def set_and_clear(self, bits: int) -> None:
        self._change(self.outputs, self.written & ~(bits >> 16) | bits & 0xFFFF)

    def _change(self, outputs: int, written: int) -> None:
        changed = outputs ^ self.outputs | (written ^ self.written) & outputs
        self.outputs, self.written = outputs, written
        while changed:
            pin = changed.bit_length() - 1
            changed ^= 1 << pin
            for listener in self.listeners[pin]:
                listener(bool(written >> pin & 1) if outputs >> pin & 1 else None)


class Gpio:
    """Pins are named as the processor names them, such as "B12"."""

    def __init__(self, core: Core, registers: Registers) -> None:
        self._core, self._registers, self._values = core, registers, registers.values
        self._ports = {name: _Port() for name in _PORTS}
        self._raised = 0  # the interrupt lines that have seen their edge
        self._next_pulse = core.create_alarm(self._pulse)
        self._timer_runs = False
        for name, base in _PORTS.items():
            port = self._ports[name]
            registers.readers |= {base + _IDR: port.read, base + _ODR: partial(getattr, port, "written")}
            registers.writers |= {
                base + _MODER: port.set_modes,
                base + _PUPDR: port.set_pulls,
                base + _ODR: port.write,
                base + _BSRR: port.set_and_clear,
            }
        registers.readers[_EXTI_PR] = lambda: self._raised
        registers.writers |= {_EXTI_PR: self._acknowledge, _TIM2_CR1: self._control_timer}

    def reset(self) -> None:
        self._raised = 0
        self._control_timer(0)
        for port in self._ports.values():
            port.set_modes(0)
            port.set_pulls(0)
            port.write(0)

    def level(self, pin: str) -> bool:
        port = self._ports[pin[0]]
        return bool((port.written & port.outputs) >> int(pin[1:]) & 1)

    def watch(self, pin: str, listener: Listener) -> None:
        self._ports[pin[0]].listeners[int(pin[1:])].append(listener)

    def drive(self, pin: str, level: bool) -> None:
        port, number, values = self._ports[pin[0]], int(pin[1:]), self._values
        bit, before = 1 << number, port.read()
        port.wired |= bit
        port.outside = port.outside | bit if level else port.outside & ~bit
        if (before ^ port.read()) & values[_EXTI_RTSR if level else _EXTI_FTSR] & values[_EXTI_IMR]:
            if values[_EXTICR + (number & 12)] >> 4 * (number & 3) & 15 == "ABC".index(pin[0]):
                self._raised |= bit
                self._core.pend(PIN_INTERRUPTS[number])

    def _acknowledge(self, lines: int) -> None:
        self._raised &= ~lines

    def _control_timer(self, control: int) -> None:
        was_running, self._timer_runs = self._timer_runs, bool(control & 1)
        if not self._timer_runs:
            self._next_pulse.cancel()
        elif not was_running:
            self._start_period()

    def _start_period(self) -> None:
        ticks = (self._values[_TIM2_PSC] + 1) * (self._values[_TIM2_ARR] + 1)
        self._next_pulse.schedule(ticks * max(1, bus_divider(self._registers, 1) // 2) * CYCLE_NS)

    def _pulse(self) -> None:
        """Channel 1 on A0, which must be given to the timer. The pulse has no width."""
        self._start_period()
        values, base = self._values, _PORTS["A"]
        connected = values[base + _MODER] & 3 == _ALTERNATE and values[base + _AFRL] & 15 == 1
        if connected and values[_TIM2_CCER] & 1 and 0 < values[_TIM2_CCR1] <= values[_TIM2_ARR]:
            for listener in self._ports["A"].listeners[0]:
                listener(True)
                listener(False)
