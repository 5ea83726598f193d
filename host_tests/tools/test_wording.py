"""The rows of a summary."""

from relay21_host.wording import labelled


def test_a_flag_or_a_path_is_never_split():
    path = "/records" * 20
    rows = labelled("Warning", f"{'x' * 88} --offset-ms {path}").split("\n")
    assert rows == [f"Warning    {'x' * 88}", " " * 11 + "--offset-ms", " " * 11 + path]
