"""The sample interrupt: ADC, protection, contacts. The main loop has no part in a trip, so it cannot delay one.

If the ADC's reader can hold conversions, a late interrupt takes them all in order, and protection is late but whole.
"""

from array import array
from time import sleep_us, ticks_us  # type: ignore[attr-defined]

from machine import Pin

from relay21 import bus
from relay21.compat import TYPE_CHECKING, const, micropython, ptr32
from relay21.relay import Relay, step
from relay21.sampling.ad7606 import AD7606, convert
from relay21.sampling.ring import push

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from relay21.link.link import Link
    from relay21.service.hardware import SampleClock

# `own`
RUNNING = const(0)  # while 0, the ADC is still read and watched, but the relay is left alone and no contact closes
FRAMES = const(1)  # read so far; wraps at 2**16
GOOD = const(2)  # frames since the last failure, counted while not running; stops at _MOST_GOOD
SHOWN = const(3)  # the flags that the contacts show
_LAST_US = const(4)
_LATE_US = const(5)
_PERIOD_US = const(6)
_LINK_ALARM = const(7)  # ALARM while the link has failed; protection goes on
_MOST_LATE_US = const(8)
_TWICE_US = const(9)  # two interrupts this close together are of one conversion
_WORST_US = const(10)
_MEAN_US = const(11)  # Q10, over about a thousand samples
# To ask whether an object is None would call into MicroPython.
_READS_POLES = const(12)
_HAS_LINK = const(13)
_OWN_WORDS = const(14)

_IN_BREAKER = const(86)
_IN_POLES = const(89)
_TRIP = const(1)
_PICKUP = const(2)
_CLOSE = const(4)
_ALARM = const(16)
_ARMED = const(32)
_RETIME = const(64)
_TRIP_A = const(524288)
_TRIP_B = const(1048576)
_TRIP_C = const(2097152)
_POLE_TRIPS = const(_TRIP_A + _TRIP_B + _TRIP_C)
_SHOWN_FLAGS = const(_TRIP + _PICKUP + _CLOSE + _ALARM + _ARMED + _POLE_TRIPS)
# What a sample leaves to its caller, besides _RETIME
_STUCK = const(1)
_OVERRUN = const(2)
_BEHIND = const(4)  # more conversions are waiting

_LATEST_US = const(400)  # any later, and the read could meet the next conversion of a 65 Hz system
_SHORTEST_PERIOD_US = const(477)
_JITTER_US = const(2)  # allowed in each period, for the clocks' rounding
_MOST_GOOD = const(1000)
_FAILURES = ("adc_silent", "adc_stuck", "overrun", "interrupt_error", "bad_settings", "self_test", "watchdog")
_OUTPUTS = ("trip", "close", "trip_led", "pickup", "pickup_led", "healthy", "healthy_led")  # as `_drive` takes them
POLE_CONTACTS = ("trip_a", "trip_b", "trip_c")  # a board may lack these three, and the next three
_POLE_INPUTS = ("breaker_a", "breaker_b", "breaker_c")


@micropython.viper
def _drive(own: ptr32, pins: object, flags: int):
    untyped: Any = pins  # viper's signatures cannot say Any
    trip, close, trip_led, pickup, pickup_led, healthy, healthy_led, poles = untyped
    changed = flags ^ own[SHOWN]
    own[SHOWN] = flags
    if changed & _TRIP:
        trip(flags & _TRIP)
        if flags & _TRIP:
            trip_led(1)
    if changed & _POLE_TRIPS and poles:
        trip_a, trip_b, trip_c = poles
        trip_a(flags & _TRIP_A)
        trip_b(flags & _TRIP_B)
        trip_c(flags & _TRIP_C)
    if changed & _CLOSE:
        close(flags & _CLOSE)
    if changed & _PICKUP:
        pickup(flags & _PICKUP)
        pickup_led(flags & _PICKUP)
    if changed & _ARMED + _ALARM:
        sound = 1 if flags & _ARMED + _ALARM == _ARMED else 0
        healthy(sound)
        healthy_led(sound)


@micropython.viper
def _sample(own: ptr32, words: ptr32, parts: object) -> int:
    """Takes one conversion. Returns 0, or what the caller must deal with: _STUCK, _OVERRUN, _RETIME and _BEHIND."""
    untyped: Any = parts
    (
        clock, fetch, wires, raw, convert, weights, frame, breaker, poles,
        push, samples, step, stages, shared, drive, pins, link,
    ) = untyped  # fmt: skip
    now_us = int(clock())
    gap_us = now_us - own[_LAST_US] & 0x3FFFFFFF
    if gap_us < own[_TWICE_US] and not own[RUNNING]:
        own[_LAST_US] = now_us
        return 0  # held up by a flash write, the last read may have had this conversion, which would look stuck
    unread = int(fetch(raw, wires))
    if not unread:
        return 0
    behind = _BEHIND if unread > 1 else 0
    own[_LAST_US] = now_us
    own[FRAMES] = own[FRAMES] + 1 & 0xFFFF
    if not int(convert(weights, raw, frame)):
        return _STUCK | behind
    if not own[RUNNING]:
        if own[GOOD] < _MOST_GOOD:
            own[GOOD] = own[GOOD] + 1
        return behind
    # Lateness adds up, so a handler that is always a little too slow is caught as surely as one long stall.
    late_us = own[_LATE_US] + gap_us - own[_PERIOD_US]
    if late_us > own[_MOST_LATE_US]:
        return _OVERRUN | behind
    own[_LATE_US] = late_us if late_us > 0 else 0
    words[_IN_BREAKER] = int(breaker())
    if own[_READS_POLES]:
        pole_a, pole_b, pole_c = poles
        words[_IN_POLES] = int(pole_a()) | int(pole_b()) << 1 | int(pole_c()) << 2
    push(samples, frame, 0)
    flags = int(step(stages, shared)) | own[_LINK_ALARM]
    if flags & _SHOWN_FLAGS != own[SHOWN]:
        drive(own, pins, flags & _SHOWN_FLAGS)
    if own[_HAS_LINK]:  # after the contacts, so that it adds nothing to the trip time
        tick, state, port, silent_port = link
        own[_LINK_ALARM] = int(tick(state, shared, silent_port if behind else port))
    taken_us = int(clock()) - now_us & 0xFFFFF
    if taken_us > own[_WORST_US]:
        own[_WORST_US] = taken_us
    own[_MEAN_US] = own[_MEAN_US] + taken_us - (own[_MEAN_US] >> 10) if own[_MEAN_US] else taken_us << 10
    return flags & _RETIME | behind


class Sampler:
    def __init__(self, pins: "dict[str, int | str]") -> None:
        outputs = tuple(Pin(pins[name], Pin.OUT, value=0) for name in _OUTPUTS)
        self.trip_led = outputs[_OUTPUTS.index("trip_led")]
        self.pole_contacts = tuple(Pin(pins[name], Pin.OUT, value=0) for name in POLE_CONTACTS if name in pins)
        self.pole_inputs = tuple(Pin(pins[name], Pin.IN, Pin.PULL_DOWN) for name in _POLE_INPUTS if name in pins)
        self._pins = outputs + (self.pole_contacts,)
        self.breaker = Pin(pins["breaker"], Pin.IN, Pin.PULL_DOWN)
        self.own = array("i", [0] * _OWN_WORDS)
        self.failures = {name: 0 for name in _FAILURES}
        self.failure: str | None = None
        self.error: Exception | None = None  # what the interrupt raised
        self.adc: AD7606 | None = None
        self.clock: SampleClock | None = None

    def connect(self, adc: AD7606, relay: Relay, link: "Link | None") -> None:
        """Take the ADC's interrupt. All that `_sample` needs goes in one tuple, because a global costs a look-up."""
        self.adc = adc
        self._words = relay.bus
        poles = self.pole_inputs if relay.settings["single_pole.enabled"] else None
        reader = adc.reader
        reading = (ticks_us, reader.fetch, reader.parts, adc.raw, convert, adc.own, adc.frame, self.breaker, poles)
        linking = link and (link.tick, link.own, link.parts, link.silent_parts)
        acting = (push, relay.ring.words, step, relay.parts, relay.bus, _drive, self._pins, linking)
        self.own[_READS_POLES], self.own[_HAS_LINK] = int(bool(poles)), int(bool(link))
        self.own[_MOST_LATE_US] = _LATEST_US + (reader.depth - 1) * _SHORTEST_PERIOD_US
        self.own[_TWICE_US] = _LATEST_US // 2 if reader.depth == 1 else 0
        self.interrupt = self._handler(reading + acting)
        adc.start(self.interrupt, sleep_us)

    def disconnect(self) -> None:
        if self.clock and self.adc:
            self.clock.stop()
            self.adc.stop()

    def resume(self) -> None:
        self._retime()
        self.failure = None
        self.own[_LATE_US] = 0
        self.own[RUNNING] = 1

    def halt(self) -> None:
        self.own[RUNNING] = 0
        _drive(self.own, self._pins, 0)

    def fail(self, name: str) -> None:
        self.halt()
        self.own[GOOD] = 0
        if self.failure != name:
            self.failure = name
            self.failures[name] += 1

    def timing(self) -> "tuple[int, int]":
        """The worst sample since boot, and the recent mean, in us. The interrupt's entry and exit are not in them."""
        return self.own[_WORST_US], self.own[_MEAN_US] >> 10

    def _handler(self, parts: object) -> "Callable[[object], None]":
        """What it needs comes as default arguments. To look up attributes would run much code from a slow flash."""

        @micropython.native
        def interrupt(
            _: object,
            sampler: "Sampler" = self,
            sample: "Any" = _sample,
            own: object = self.own,
            words: object = self._words,
            parts: object = parts,
        ) -> None:
            try:
                outcome = sample(own, words, parts)
                while outcome and sampler._attend(outcome):
                    outcome = sample(own, words, parts)
            except Exception as error:  # or MicroPython would drop the handler, and leave the contacts as they are
                sampler.error = error
                sampler.fail("interrupt_error")

        return interrupt

    def _attend(self, outcome: int) -> int:
        """Returns whether another conversion is waiting."""
        if outcome & _RETIME:
            self._retime()
        elif outcome & (_STUCK | _OVERRUN):
            self.fail("adc_stuck" if outcome & _STUCK else "overrun")
        return outcome & _BEHIND

    def _retime(self) -> None:
        period_ns = self._words[bus.PERIOD_NS]
        if self.clock:
            self.clock.set_period(period_ns)
        self.own[_PERIOD_US] = period_ns // 1000 + _JITTER_US
