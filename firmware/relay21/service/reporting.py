"""Files a report, and keeps as many in RAM as the heap has room for."""

import gc
import json

from relay21.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

    from relay21.service.service import Service

FORMAT_VERSION = const(1)
_FEWEST = const(3)
_MOST = const(64)
_RESERVE_BYTES = const(100000)  # for the locators and the console, with room to spare against fragments
_COMPACT = (",", ":")


def report(service: "Service", facts: "dict[str, Any]", local: "Any", located: "Any", capture: "Any") -> None:
    """`located` is the locator's answer, the text of its exception, or None for an event that is no fault."""
    found = located if isinstance(located, dict) else {"distance_pu": None, "distance": None, "warnings": []}
    if _failed(service, located):
        found["warnings"] = ["The locator failed: " + located]
    found.update(facts)
    found["measurement"] = local and local.to_dict()
    found["version"] = FORMAT_VERSION
    found["id"] = service.next_id
    found["location_ms"] = service.uptime_ms - service.busy_since_ms
    rank = 0 if facts["injected"] else 2 if facts["trip"] else 1
    service.reports.append((service.next_id, json.dumps(found, separators=_COMPACT), capture, rank))
    service.next_id += 1
    _make_room(service)


def revise(service: "Service", facts: "dict[str, Any]", _: object, located: "Any", __: object) -> None:
    """The far end's measurement came after the report was made, and the fault has been located again."""
    for at, entry in enumerate(() if _failed(service, located) else service.reports):
        if entry[0] == facts["id"]:
            found = json.loads(entry[1])
            found.update(located)
            service.reports[at] = (entry[0], json.dumps(found, separators=_COMPACT)) + entry[2:]


def _failed(service: "Service", located: object) -> bool:
    if isinstance(located, str):
        service.service_errors += 1
        service.problem = located
    return isinstance(located, str)


def _make_room(service: "Service") -> None:
    """Injected reports go first and trips last, each oldest first. The newest always stays."""
    reports = service.reports
    while len(reports) > _FEWEST:
        gc.collect()
        if len(reports) <= _MOST and gc.mem_free() > _RESERVE_BYTES:  # type: ignore[attr-defined]
            return
        reports.remove(min(reports[:-1], key=lambda entry: (entry[3], entry[0])))
        service.dropped_reports += 1
