"""The main loop: supervises the sample interrupt, turns records into reports, and serves the console.

Protection runs in the interrupt (sampler.py), and does not depend on this loop. On a Pico the two share 8 KiB of
stack, so faults are located only from `turn`, and never from inside a command.
"""

import gc
import io
import sys
from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]

from machine import WDT, Timer

from relay21 import bus
from relay21.compat import TYPE_CHECKING, const, micropython
from relay21.relay import Relay
from relay21.service import commands, reporting, storage
from relay21.service.console import Console
from relay21.service.sampler import FRAMES, GOOD, RUNNING, SHOWN, Sampler

if TYPE_CHECKING:
    from relay21.link.exchange import Exchange
    from relay21.link.link import Link
    from relay21.service.hardware import Board

_WATCHDOG_MS = const(5000)  # longer than the slowest flash write or location
_LAST_WORDS_MS = const(2000)  # unfed for this long, the watchdog is going to fire, and there is still time to save
_SILENT_MS = const(20)  # a whole cycle without a conversion
_ADC_RESET_MS = const(500)  # between resets of a failed ADC: a sound one recovers by itself in less
_QUIET_MS = const(1000)  # before events are saved unasked: a fault is often followed by another
_HOLD_MS = const(60000)  # a forgotten pause or injection must not leave the line unprotected
_CONSOLE_WAIT_MS = const(5)  # also the longest that a finished record or a telegram waits for an idle loop
_CONSOLE_IDLE_MS = const(2000)  # commands come in bursts, so their code stays loaded for this long
_TRUST_FRAMES = const(64)  # two cycles: enough for a stuck ADC to show itself
_RECOVERY_FRAMES = const(512)  # after a failure, so that a loose wire does not make the contacts chatter

# A flash write delays protection, or wipes its state, so the relay must be doing nothing that matters.
_BUSY = bus.TRIP | bus.PICKUP | bus.CLOSE | bus.ALARM | bus.DISTURBED | bus.SWING | bus.POLE_OPEN

_RESIDENT = set(sys.modules)
# What the relay keeps of these packages reads no global, but would hold all their set-up code in the heap.
_SET_UP_ONLY = ("measure", "protect", "schedule")


def unload() -> None:
    """Free the rarely used code: whatever was imported inside a function. A PC has room, and keeps it."""
    if sys.implementation.name == "micropython":
        for name in list(sys.modules):
            if name.startswith("relay21.") and name not in _RESIDENT:
                module = sys.modules.pop(name)
                if name.split(".")[1] in _SET_UP_ONLY:
                    module.__dict__.clear()
                package, _, child = name.rpartition(".")
                if hasattr(sys.modules.get(package), child):
                    delattr(sys.modules[package], child)


class Unreported(Exception):
    """A command has closed records that it must not lose. It is run again once they have been reported."""


class InFault(ValueError):
    """A command that would hold up the contacts is refused."""


class Service:
    def __init__(self, board: "Board") -> None:
        self.board = board
        self.sampler = Sampler(board.PINS)
        self.console = Console()
        self.reports = storage.Reports()
        self.relay: Relay | None = None  # stays None if it cannot start
        self.link: Link | None = None
        self.exchange: Exchange | None = None

        self.hold: str | None = None  # why protection is off on purpose: "paused" or "injecting"
        self.fresh = True  # the relay has seen no sample since it was made or reset
        self.injected = False  # the relay's latest samples came from the console
        self.restart_needed = False
        self.self_test: str | None = None  # "full" with the PC's known answers, or else "basic"
        self.debug = False  # deployed with no watchdog
        self.save_when = 0  # the flags under which events are saved unasked; 0 for never

        self.problem: str | None = None  # the latest trouble, in words
        self.traceback: str | None = None  # of the latest exception
        self.saved_traceback: str | None = None
        self.service_errors = 0

        self.epoch_ms: int | None = None  # Unix time at uptime 0
        self.uptime_ms = 0
        self.command_ms = self._fed_ms = 0  # uptime at the latest command, and at the watchdog's latest feed
        self._sound_ms = self._busy_ms = 0  # and when the ADC was last sound or reset, and the relay last busy
        self._ticks_ms = self.heard_ticks_ms = ticks_ms()
        self._frames_heard = self._frames_fed = 0
        self._tried_to_save = 0  # the number of the newest event then
        self._listener = Timer(-1)
        self._in_burst = False  # of commands
        self._watchdog: WDT | None = None
        # Made once, so that an idle turn leaves no garbage: a collection would hold up the two-ended zone.
        self._jobs = (
            self.supervise, self._serve_link, self._report_records, self._save_unasked, self._restore,
            self._serve_console,
        )  # fmt: skip

    def run(self) -> None:
        """Self-test, then protect until Ctrl-C. However it ends, the contacts are left open."""
        micropython.alloc_emergency_exception_buf(100)
        try:
            micropython.kbd_intr(-1)  # the console decides what is a Ctrl-C, and what is garbage
            self.start()
            unload()
            while True:
                self.turn()
        finally:
            self.sampler.halt()
            self._stop()

    def start(self) -> None:
        from relay21.service.startup import start

        start(self)

    def _stop(self) -> None:
        """Keep the records, which the coming reset would lose."""
        try:
            self.pause("paused")
            self._report_records()
            storage.save(self)
        finally:
            self.sampler.disconnect()

    def turn(self) -> None:
        """An exception in one job holds up no other."""
        for job in self._jobs:
            try:
                job()
            except Exception as error:
                self.note(error)

    def note(self, error: Exception) -> None:
        """Count an exception of the main loop, and keep it for `status`."""
        unload()  # it may be a MemoryError
        self.service_errors += 1
        self.problem = repr(error)
        self.keep_traceback(error)

    def keep_traceback(self, error: Exception) -> None:
        try:
            text = io.StringIO()
            sys.print_exception(error, text)  # type: ignore[attr-defined]
            self.traceback = text.getvalue()
        except MemoryError:
            self.traceback = None

    def latest_traceback(self) -> "str | None":
        if self.sampler.error:
            self.keep_traceback(self.sampler.error)
        return self.traceback

    def supervise(self) -> None:
        """Keep time, and feed the watchdog if samples are being processed. Long jobs call this as they go."""
        now, sampler = ticks_ms(), self.sampler
        self.uptime_ms += ticks_diff(now, self._ticks_ms)
        self._ticks_ms = now
        if sampler.error:  # the interrupt may have had no stack left to say so
            sampler.fail("interrupt_error")
            return
        self._listen()
        if sampler.own[FRAMES] != self._frames_fed and sampler.own[GOOD]:
            self._frames_fed, self._sound_ms = sampler.own[FRAMES], self.uptime_ms
            if self._watchdog:
                self._watchdog.feed()
                self._fed_ms = self.uptime_ms

    def _listen(self, _: object = None) -> None:
        """Notice a silent ADC. A timer calls this too, while the main loop locates a fault."""
        now, sampler = ticks_ms(), self.sampler
        if sampler.own[FRAMES] != self._frames_heard:
            self._frames_heard, self.heard_ticks_ms = sampler.own[FRAMES], now
        elif sampler.clock and not sampler.error and ticks_diff(now, self.heard_ticks_ms) > _SILENT_MS:
            sampler.fail("adc_silent")

    def _serve_link(self) -> None:
        if self.exchange and self.sampler.own[RUNNING] and self.exchange.has_work():
            late = self.exchange.work()
            if late:
                self._listener.init(period=_SILENT_MS, callback=self._listen)
                try:
                    reporting.revise(self, *late)
                finally:
                    self._listener.deinit()

    def _report_records(self) -> None:
        """No more than the recorder holds at once, so that a run of disturbances cannot shut out the other jobs."""
        if self.relay:
            for _ in self.relay.recorder.slots:
                if not self.relay.recorder.oldest_ready():
                    return
                unload()
                self._listener.init(period=_SILENT_MS, callback=self._listen)
                try:
                    reporting.report_oldest(self)
                finally:
                    self._listener.deinit()
                unload()
                self.reports.make_room()

    def _save_unasked(self) -> None:
        """Once the relay has been idle for a while. A recloser that is not ready must have locked out."""
        flags = self.relay.bus[bus.FLAGS] if self.relay and self.sampler.own[RUNNING] else 0
        reclosing = flags & (bus.THREE_POLE | bus.LOCKOUT) == bus.THREE_POLE
        if not flags & self.save_when or flags & _BUSY or reclosing:
            self._busy_ms = self.uptime_ms
        elif self.uptime_ms - self._busy_ms > _QUIET_MS and self._tried_to_save < self.reports.next_id - 1:
            self._tried_to_save = self.reports.next_id - 1  # or a full flash would stop protection again and again
            try:
                storage.save(self)
            except (Unreported, InFault):
                self._tried_to_save = 0

    def _restore(self) -> None:
        """Bring protection back once nothing speaks against it."""
        sampler = self.sampler
        if sampler.own[RUNNING] or not self.relay:
            return
        interrupted = not self.fresh and not self.hold
        forgotten = self.hold and self.uptime_ms - self.command_ms > _HOLD_MS
        if interrupted or forgotten:
            self.pause(None)
            return  # what this closed is reported first
        failed = sampler.failure == "adc_silent" or sampler.failure == "adc_stuck"
        if failed and sampler.adc and self.uptime_ms - self._sound_ms > _ADC_RESET_MS:
            self._sound_ms = self.uptime_ms
            sampler.adc.reset()  # it may have been switched on late, or have browned out
        trusted = sampler.own[GOOD] >= (_RECOVERY_FRAMES if sampler.failure else _TRUST_FRAMES)
        if trusted and not self.hold and not sampler.error:
            if not (self._watchdog or self.debug):
                self._watchdog = WDT(timeout=_WATCHDOG_MS)
            self._fed_ms = self.uptime_ms
            self.fresh = self.injected = False
            sampler.resume()
        if self._watchdog and self.uptime_ms - self._fed_ms > _LAST_WORDS_MS:
            self._fed_ms = self.uptime_ms + _WATCHDOG_MS  # so that this is done once
            storage.save_last_words(self)

    def _serve_console(self) -> None:
        line = self.console.read(self.uptime_ms, _CONSOLE_WAIT_MS)
        if line is None:
            if self._in_burst and self.uptime_ms - self.command_ms > _CONSOLE_IDLE_MS:
                self._in_burst = False
                unload()
            return
        self._in_burst = True
        try:
            try:
                commands.answer(self, line)
            except Unreported:
                self._report_records()
                commands.answer(self, line)
        except Exception as error:
            self.note(error)
            self.console.reply(line, {"ok": False, "error": self.problem})

    def free_heap(self) -> None:
        """Collect at once what `unload` has let go, so that what is made next fills the gaps."""
        unload()
        gc.collect()

    def started_relay(self) -> Relay:
        if not self.relay:
            raise ValueError("the relay has not started: `status` says why")
        return self.relay

    def pause(self, hold: "str | None") -> None:
        """Stop protection, close the open records, and wipe the relay's state. With None, protection starts afresh."""
        self.sampler.halt()
        if self.relay and not self.fresh:
            self.relay.reset()
            self.fresh = True
        self.hold = hold

    def stand_down(self) -> None:
        """`pause`, for a command that must not cut a trip short, nor go on before every record has its report."""
        self._refuse_in_fault()
        self.pause(self.hold)
        if self.relay and self.relay.recorder.oldest_ready():
            raise Unreported

    def allow_flash_write(self) -> None:
        """A flash write stops the interrupts. Protection goes on, late, if the ADC's reader holds the samples."""
        adc = self.sampler.adc
        if self.sampler.own[RUNNING] and adc and adc.reader.depth > 1:
            self._refuse_in_fault()
        else:
            self.stand_down()

    def _refuse_in_fault(self) -> None:
        if self.sampler.own[SHOWN] & (bus.TRIP | bus.PICKUP | bus.CLOSE):
            raise InFault("the relay is dealing with a fault: try again when it is over")
