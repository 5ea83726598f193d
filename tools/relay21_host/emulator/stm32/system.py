"""What MicroPython needs to start and keep time: clocks that are ready at once, SysTick, the watchdog and resets."""

from collections.abc import Callable

from relay21_host.emulator.stm32.core import CYCLE_NS, SYSTICK, Core
from relay21_host.emulator.stm32.registers import Registers

# The reset's cause, in RCC_CSR
POWER_ON, BY_PIN, BY_SOFTWARE, BY_WATCHDOG = 0x0E000000, 0x04000000, 0x14000000, 0x24000000

_RCC_CR, _RCC_PLLCFGR, _RCC_CFGR, _RCC_BDCR, _RCC_CSR = 0x40023800, 0x40023804, 0x40023808, 0x40023870, 0x40023874
_OSCILLATORS_ON = 0x05010001  # each one's ready flag is the next bit up
_PWR_CSR, _RTC_ISR, _USB_GRSTCTL = 0x40007004, 0x4000280C, 0x50000010
_CPUID, _AIRCR, _SYSRESETREQ, _DWT_CYCCNT = 0xE000ED00, 0xE000ED0C, 4, 0xE0001004
_TICK_CTRL, _TICK_LOAD, _TICK_VAL, _COUNTFLAG = 0xE000E010, 0xE000E014, 0xE000E018, 1 << 16
_IWDG_KR, _IWDG_PR, _IWDG_RLR, _START, _FEED = 0x40003000, 0x40003004, 0x40003008, 0xCCCC, 0xAAAA
_IWDG_TICK_NS = 4e9 / 32_000


def bus_divider(registers: Registers, bus: int) -> int:
    """The processor's clock over that of APB1 or APB2."""
    code = registers.values[_RCC_CFGR] >> (10 if bus == 1 else 13) & 7
    return 1 if code < 4 else 2 << code - 4


class System:
    """`restart` is called with the cause when the chip resets itself."""

    def __init__(self, core: Core, registers: Registers, restart: Callable[[int], None]) -> None:
        self._core, self._restart = core, restart
        self._values = values = registers.values
        self._next_tick = core.create_alarm(self._tick)
        self._watchdog = core.create_alarm(self._check_watchdog)
        self._request = core.create_alarm(lambda: restart(BY_SOFTWARE))
        self._ticked_ns = self._starved_ns = 0.0
        self._count_flag = 0

        def ready(address: int, on: int) -> Callable[[], int]:
            return lambda: values[address] & ~(on << 1) | (values[address] & on) << 1

        registers.readers |= {
            _RCC_CR: ready(_RCC_CR, _OSCILLATORS_ON),
            _RCC_BDCR: ready(_RCC_BDCR, 1),
            _RCC_CSR: ready(_RCC_CSR, 1),
            _RCC_CFGR: lambda: values[_RCC_CFGR] & ~12 | (values[_RCC_CFGR] & 3) << 2,  # the clock has switched
            _PWR_CSR: lambda: values[_PWR_CSR] | 0x4000,  # the regulator is ready
            _RTC_ISR: lambda: values[_RTC_ISR] & ~0x40 | 0x27 | values[_RTC_ISR] >> 1 & 0x40,  # writable, in step
            _USB_GRSTCTL: lambda: 1 << 31,  # idle, with no cable
            _DWT_CYCCNT: lambda: int(core.nanos / CYCLE_NS) & 0xFFFFFFFF,
            _TICK_CTRL: self._tick_status,
            _TICK_VAL: lambda: max(0, values[_TICK_LOAD] - int((core.nanos - self._ticked_ns) / CYCLE_NS)),
        }
        registers.writers |= {
            _TICK_VAL: lambda _: self._reload(),
            _IWDG_KR: self._watchdog_key,
            _AIRCR: lambda bits: self._request.schedule(0) if bits & _SYSRESETREQ else None,
        }

    def reset(self, cause: int) -> None:
        self._values.clear()
        self._values.update({_RCC_CR: 0x81, _RCC_PLLCFGR: 0x24003010, _RCC_CSR: cause, _CPUID: 0x410FC241})
        self._next_tick.cancel()
        self._watchdog.cancel()

    def _reload(self) -> None:
        self._ticked_ns = self._core.nanos
        self._next_tick.schedule((self._values[_TICK_LOAD] + 1) * CYCLE_NS)

    def _tick(self) -> None:
        self._reload()
        if self._values[_TICK_CTRL] & 3 == 3:  # counting, with its interrupt on
            self._count_flag = _COUNTFLAG
            self._core.pend(SYSTICK)

    def _tick_status(self) -> int:
        flag, self._count_flag = self._count_flag, 0
        return self._values[_TICK_CTRL] & ~_COUNTFLAG | flag

    def _watchdog_key(self, key: int) -> None:
        if key in (_START, _FEED):
            timeout_ns = (self._values[_IWDG_RLR] + 1 << self._values[_IWDG_PR]) * _IWDG_TICK_NS
            self._starved_ns = self._core.nanos + timeout_ns
            if key == _START:
                self._watchdog.schedule(timeout_ns)

    def _check_watchdog(self) -> None:
        if (left_ns := self._starved_ns - self._core.nanos) > 1:
            self._watchdog.schedule(left_ns)
        else:
            self._restart(BY_WATCHDOG)
