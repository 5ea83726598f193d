"""Before the fault, what entered the line at one end must have left it at the other. If not, name the cause."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import V, component

if TYPE_CHECKING:
    from relay21.locate.case import Case, Note


# No overhead line has more charging current than this, in siemens per km.
_CHARGING = 7e-6


def _load_flow(case: "Case") -> "Note | None":
    far = [during - change for during, change in zip(case.far_state, case.far_change)]
    near = case.line.carry(case.local.prefault or (), 0, 1)
    if min(abs(near[0]), abs(far[0])) < 0.5 * case.nominal_v:
        return None
    # Shunt reactors, or a capacitance that was not set, may account for all of the charging current.
    slack = case.nominal_v * max(abs(case.line.y1), _CHARGING * case.line.km) + 0.02 * case.settings.rated_current_a
    wrong = [k for k in (3, 4, 5) if abs(near[k] + far[k]) > slack + 0.15 * (abs(near[k]) + abs(far[k]))]
    if case.leaking:
        wrong = [k for k in wrong if not case.weights[k - 3]]
    if wrong and all(abs(near[k] - far[k]) < slack + 0.15 * abs(near[k] + far[k]) for k in wrong):
        return "reversed_ct", ", ".join(["ABC"[k - 3] for k in wrong])
    if wrong and all(min(abs(near[k] + far[other]) for other in (3, 4, 5)) < 0.2 * abs(near[k]) for k in wrong):
        return "swapped_phases", "local or remote"
    if wrong or not 0.85 < abs(near[0] / far[0]) < 1.18:
        return "different_faults", "the load before them differs, unless a ratio is set wrong"
    return None


def run(case: "Case") -> "Note | None":
    local, remote = case.local, case.remote
    for name, end in (("local", local), ("remote", remote)):
        if end.prefault and abs(component(case.turn * case.turn, end.prefault, V)) > 0.5 * case.nominal_v:
            return "swapped_phases", name
    if local.frequency_hz and remote.frequency_hz and abs(local.frequency_hz - remote.frequency_hz) > 0.25:
        return "different_faults", "their frequencies differ"
    refusal = _load_flow(case) if local.prefault and remote.prefault else None
    if not refusal:
        case.result["sync_deg"] = 57.29577951308232 * case.angle
        case.result["clock_offset_ms"] = (remote.stamp_us - local.stamp_us) / 1000 + 1000 * case.angle / case.line.omega
    return refusal
