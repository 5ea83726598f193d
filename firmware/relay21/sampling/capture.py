"""One recorded disturbance, as the background sees it."""

from relay21.sampling import recorder


class Capture:
    """`samples[offset + 6 * frame + channel]` is offset binary; `value` gives it as signed counts."""

    def __init__(self, source: recorder.Recorder, slot: int) -> None:
        own = self._own = source.own
        self.slot = slot
        self.samples = source.store
        self.offset = own[slot + recorder.STORE]
        self.serial = own[slot + recorder.SERIAL]
        self.count = own[slot + recorder.FILLED]
        self.first_sample = own[slot + recorder.FIRST_SAMPLE]
        self.period_ns = own[slot + recorder.SAMPLE_NS]

    def value(self, frame: int, channel: int) -> int:
        return self.samples[self.offset + 6 * frame + channel] - 0x8000

    def frame_of(self, sample_number: int) -> int:
        return (sample_number - self.first_sample) & 0x3FFFFFFF

    def valid(self) -> bool:
        """False once a later disturbance has taken the slot. Ask after reading, not only before."""
        return self._own[self.slot + recorder.SERIAL] == self.serial
