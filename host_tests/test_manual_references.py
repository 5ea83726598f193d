"""The manual's links lead somewhere, and docs/commands.md names every command and every key of a replay."""

import json
import re

import pytest

from host_tests.test_manual import FENCE, PAGES, ROOT
from relay21_host import cli


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_leads_to_a_file_and_a_heading(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []


def test_every_command_and_json_key_is_listed(capsys):
    names = list(cli.COMMANDS)
    for command in (["demo"], ["inspect", str(ROOT / "examples/demo/local.cfg")]):
        assert cli.main([*command, "--json"]) == 0
        names += json.loads(capsys.readouterr().out)
    listed = prose(ROOT / "docs/commands.md")
    assert [name for name in names if f"`{name}`" not in listed] == []
