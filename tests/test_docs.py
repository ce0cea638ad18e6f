"""The manual against the product."""

import re
import shlex

import pytest

from siterack.daemon.main import parser
from siterack.protocol.reference import page
from tests.support.cli import ROOT
from tests.support.surface import commands

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)


def text_of(path):
    return path.read_text(encoding="utf-8")


def test_the_protocol_reference_is_current():
    assert text_of(ROOT / "docs" / "protocol.md") == page()


def test_the_readme_leads_to_every_page():
    assert [path.name for path in PAGES[1:] if f"(docs/{path.name})" not in text_of(PAGES[0])] == []


@each_page
def test_links_lead_somewhere(path):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(path)):
        target = path.parent / name if name else path
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], anchor


def test_the_commands_and_flags_that_the_pages_show_exist():
    known = {words: {o for p in command.params for o in p.opts + p.secondary_opts} for words, command in commands()}
    known["siterackd",] = {flag for action in parser()._actions for flag in action.option_strings}
    groups = {words[:-1] for words in known}
    pattern = r"(?:^|`|^ +|sudo (?:-u siterack )?)(siterackd? (?:--|[a-z]+ ?)[^`#|\n]*)(?:`|$| #)"
    blocks = "\n".join(re.findall(r"```.*?```|`[^`\n]+`|^    [^\n]*", "".join(map(text_of, PAGES)), re.M | re.S))
    shown = [shlex.split(line.rstrip(" \\")) for line in re.findall(pattern, blocks, re.MULTILINE)]
    assert len(shown) > 50
    for line in shown:
        words = max((words for words in known if tuple(line[: len(words)]) == words), key=len)
        assert words not in groups or not "".join(line[len(words) :][:1]).isalpha(), line
        assert {word for word in line if word.startswith("--")} <= known[words] | {"--help"}, line
