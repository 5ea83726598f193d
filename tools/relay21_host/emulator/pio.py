"""The Pico's first PIO state machine, run in bursts, and a serial device on its pins.

rp2040py would ask the PIO after every instruction of the processor, which halves the emulator's speed. Here the machine
runs when an input changes, until it stalls or is about to interrupt. The time that took then passes before it goes on.
So its interrupt is on time, and its words are early by at most one read.
"""

from typing import Any

from relay21_host.emulator.chip import SpiDevice

_IRQ = 0b110  # an instruction's top three bits
_LONGEST_BURST = 1000  # instructions, for a program that never waits
_LOW, _HIGH = 0, 1  # rp2040py's states of an output
_PIO0 = 6  # a pin's function
_SCLK_IDLES_HIGH = 2  # the SPI mode of a clock whose first edge falls, with the data read before it rises again


class PioRunner:
    def __init__(self, rp2040: Any, cpu_hz: float) -> None:
        self._rp2040, self._cpu_hz = rp2040, cpu_hz
        self._blocks = rp2040.pio
        self._pio = rp2040.pio[0]
        self._machine = self._pio.machines[0]
        self._cycles = 0
        self._is_ahead = False  # of the emulator's clock
        self._caught_up = rp2040.clock.create_alarm(self._go_on)
        self._hiding = rp2040.clock.create_alarm(self._hide)

    def before_batch(self) -> None:
        """rp2040py's loop takes the list of PIO blocks as it starts. Give it one that is empty before it is read."""
        self._rp2040.pio = list(self._blocks)
        self._hiding.schedule(0)

    def _hide(self) -> None:
        self._rp2040.pio.clear()
        self._rp2040.pio = self._blocks

    def wake(self) -> None:
        """Call after an input has changed."""
        machine, pio = self._machine, self._pio
        if self._is_ahead or not machine.enabled:
            return
        start, program, divisor = self._cycles, pio.instructions, machine.clock_div_int
        for done in range(_LONGEST_BURST):
            if machine.waiting or done and program[machine.pc] >> 13 == _IRQ:
                break
            self._cycles += divisor
            machine.step()
            pio.check_changed_pins()
        if not machine.waiting:
            self._is_ahead = True
            self._caught_up.schedule((self._cycles - start) * 1e9 / self._cpu_hz)

    def _go_on(self) -> None:
        self._is_ahead = False
        self.wake()

    def attach(self, device: SpiDevice, sck: int, miso: int) -> None:
        """Each bit is on `miso` from the clock's fall until its next fall."""
        clock, drive = self._rp2040.gpio[sck], self._rp2040.gpio[miso].set_input_value
        byte = bits_left = fell_at = 0
        level, shortest_cycles = None, self._cpu_hz

        def edge(now: int, before: int) -> None:
            nonlocal byte, bits_left, fell_at, level, shortest_cycles
            if now != _LOW or before != _HIGH or clock.function_select != _PIO0:
                return
            if not bits_left:
                byte, bits_left = device(_SCLK_IDLES_HIGH, self._cpu_hz / shortest_cycles), 8
            elif bits_left == 1:
                shortest_cycles = self._cycles - fell_at
            bits_left, fell_at = bits_left - 1, self._cycles
            if (bit := byte >> bits_left & 1) != level:
                drive(level := bit)

        clock.add_listener(edge)
