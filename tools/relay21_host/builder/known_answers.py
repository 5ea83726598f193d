"""What a board's self-test must find, worked out by running that test here."""

import json
import struct
import zlib

from relay21.relay import Relay
from relay21.service import configuration, selftest
from relay21.settings import Settings


def answer_files(settings_json: bytes) -> dict[str, bytes]:
    """Nothing for settings that the relay refuses: the board will say what is wrong with those."""
    try:
        test = selftest.Test(Relay(Settings(json.loads(settings_json)), configuration.RECORD_SLOTS))
        start = b"".join(own.tobytes() for own in test.arrays)
        return {selftest.ANSWERS: struct.pack(selftest.HEAD, zlib.crc32(settings_json), test.run()) + start}
    except (ValueError, RuntimeError):
        return {}
