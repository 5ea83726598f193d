"""A board's replies as text for people."""

from datetime import UTC, datetime

from relay21_host import patrol
from relay21_host.device import Report
from relay21_host.frontend import CHANNELS
from relay21_host.wording import pole_words

_REMEDIES = {
    "adc_silent": "the ADC does not convert. Check its supply, and the CONVST, BUSY and RESET wires",
    "adc_stuck": "the ADC's data does not change. Check DB7, RD and CS, and that the module is strapped for SPI",
    "overrun": "a sample came too late. If it does so again, switch elements off, or deploy without --debug",
    "interrupt_error": "the sample interrupt raised an exception. The watchdog will restart the board",
    "bad_settings": "the settings or the calibration were refused. Deploy or calibrate again",
    "self_test": "the self-test failed. Deploy again",
}


def _rows(rows: list[tuple[str, object]]) -> str:
    return "\n".join(f"{label:<10}{text}" for label, text in rows if text)


def remedy(failure: str) -> str:
    return _REMEDIES.get(failure, "see the manual")


def self_test(reply: Report) -> str:
    return {
        "full": "passed by every kernel",
        "basic": "passed, of the phasors and zone 1 only: `relay21 deploy` renews every kernel's known answers",
    }.get(reply.get("self_test") or "", "")


def sample_time(reply: Report) -> str:
    if not reply.get("worst_sample_us"):
        return ""
    return f"worst {reply['worst_sample_us']} us and mean {reply['mean_sample_us']} us, of {reply['period_ns'] // 1000}"


def _breaker(reply: Report) -> list[tuple[str, object]]:
    closed = reply.get("poles_closed")
    poles = f"inputs on (closed): {', '.join(closed)}" if closed else "inputs off (open, or not wired)"
    whole = "input on (closed)" if reply["breaker_closed"] else "input off (open, or not wired)"
    return [("Breaker", whole), ("Poles", closed is not None and poles)]


def breaker(reply: Report) -> str:
    return _rows(_breaker(reply))


def status(reply: Report) -> str:
    counters = reply["failures"] | {name: reply[name] for name in ("lost_records", "dropped_reports", "service_errors")}
    link = reply["link"]
    test_mode = ": TEST MODE, the contacts cannot close" if reply["mode"] == "injecting" else ""
    return _rows(
        [
            ("Relay", f"{reply['mode']}{test_mode}, {'healthy' if reply['healthy'] else 'NOT HEALTHY'}"),
            ("Blocked", reply["failure"] and f"{reply['failure']}: {remedy(reply['failure'])}"),
            ("Next", (reply["failure"] or "").startswith("adc_") and "`relay21 check` narrows it down"),
            ("Problem", reply["problem"]),
            ("Raised", (reply.get("traceback") or "").strip().replace("\n", "\n" + " " * 10)),
            ("Board", f"{reply['board']}, relay21 {reply['version']}, MicroPython {reply['micropython']}"),
            ("Debug", reply.get("debug") and "there is no watchdog. Deploy without --debug when you have done"),
            ("Self-test", self_test(reply)),
            ("Sample", sample_time(reply)),
            ("Heap", f"{reply['heap_free'] / 1000:.1f} kB free"),
            ("Link", link and ": ".join(filter(None, (link["state"], link["problem"])))),
            ("Uptime", f"{reply['uptime_ms'] / 1000:.1f} s"),
            ("Signals", ", ".join(reply["flags"] + ["trip LED"] * reply["trip_led"])),
            *_breaker(reply),
            (
                "Events",
                f"latest {reply['last_event']}, {reply['unsaved']} not saved" if reply["last_event"] else "none",
            ),
            ("Counted", ", ".join(f"{name} {count}" for name, count in counters.items() if count) or "no failures"),
            ("Settings", reply["restart_needed"] and "changed in flash; they take effect at the next reset"),
        ]
    )


def meter(reply: Report) -> str:
    rows: list[tuple[str, object]] = [("Source", reply["injected"] and "INJECTED samples")]
    for name, rms, angle in zip(CHANNELS, reply["rms"], reply["angle_deg"], strict=True):
        size = f"{rms / 1000:9.2f} kV" if name[0] == "v" else f"{rms:9.1f} A "
        rows.append((name.upper(), f"{size} {angle:z7.1f} deg"))
    rows += [("Frequency", f"{reply['frequency_hz']:9.3f} Hz")]
    rows += [("Power", f"{reply['p_mw']:z9.1f} MW {reply['q_mvar']:z7.1f} Mvar")]
    for name, ohms in zip(("AG", "BG", "CG", "AB", "BC", "CA"), reply["loops_ohm"], strict=True):
        rows.append((f"Z {name}", ohms and f"{ohms[0]:z9.1f} {'-+'[ohms[1] >= 0]} j{abs(ohms[1]):.1f} ohm"))
    return _rows(rows)


def event(report: Report) -> str:
    when = f"uptime {report['uptime_ms'] / 1000:.3f} s"
    if report["time_ms"]:
        when = f"{datetime.fromtimestamp(report['time_ms'] / 1000, UTC):%Y-%m-%d %H:%M:%S} UTC"
    parts = [report["kind"].replace("_", " ")]
    if report["fault_type"]:
        parts = [f"{report['fault_type']} fault" + ("" if report["forward"] else " behind the relay")]
    cause = f"zone {report['zone']}" if report["zone"] else report["element"]
    parts.append(f"{cause} trip in {report['trip_ms']:.1f} ms" if report["trip"] else "no trip")
    if report["trip"] and report.get("single_pole"):
        parts.append(pole_words(report["selected_poles"]))
    if report["distance"] is not None:
        share = ", ".join(filter(None, [f"{patrol.figures(report, 100)} %", patrol.cause(report)]))
        parts.append(f"{patrol.in_unit(report)} {report['unit']} ({share})")
    where = ("saved" if report["saved"] else "in RAM") + ("" if report["frames"] else ", report only")
    line = f"{report['id']:>4}  {when}  {'INJECTED ' * report['injected']}{', '.join(parts)}  [{where}]"
    return "\n      ".join([line, *report["warnings"]])


def calibration(trim: Report) -> str:
    rows = zip(CHANNELS, trim["gain"], trim["angle_deg"], trim["offset_counts"], strict=True)
    lines = [f"{name.upper():<7} {gain:8.5f} {angle:z10.3f} {offset:z14.1f}" for name, gain, angle, offset in rows]
    return "\n".join(["Channel     gain  angle deg  offset counts", *lines])


def harmonics(spectra: dict[str, Report]) -> str:
    orders = (2, 3, 5, 7)
    lines = ["Channel  fundamental" + "".join(f"    h{order} %" for order in orders) + "   THD %"]
    for name, found in spectra.items():
        line = f"{name.upper():<7} {found['rms'][1]:10.1f} {'V' if name[0] == 'v' else 'A'}"
        if found["thd"] is not None:
            shares = [found["rms"][order] / found["rms"][1] for order in orders] + [found["thd"]]
            line += "".join(f"{100 * share:8.2f}" for share in shares)
        lines.append(line)
    return "\n".join(lines)
