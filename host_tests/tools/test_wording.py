"""The rows of a summary."""

from relay21_host.wording import labelled, offset_words


def test_a_flag_or_a_path_is_never_split():
    path = "/records" * 20
    rows = labelled("Warning", f"{'x' * 88} --offset-ms {path}").split("\n")
    assert rows == [f"Warning    {'x' * 88}", " " * 11 + "--offset-ms", " " * 11 + path]


def test_a_time_zone_does_not_hide_the_milliseconds_between_two_clocks():
    assert offset_words(-10_799_999.98) == "-3 h and +0.02 ms" and offset_words(-12) == "-12.00 ms"
