"""The manual: its links, and its examples. A `lisp` block and then an `output` block are a script and its output."""

import re

import pytest

from tests.harness import ROOT, run

FENCED = re.compile(r"^```(?P<kind>[^\n]*)\n(?P<body>.*?)^```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!\w+://)(?P<path>[^)#\s]*)(?:#(?P<anchor>[^)\s]*))?\)")
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/**/*.md")])


def examples(page):
    """Give (line, source, output) for each example. Prose may stand between its two blocks."""
    previous = None
    for block in FENCED.finditer(page):
        if block["kind"] == "output" and previous and previous["kind"] == "lisp":
            yield page.count("\n", 0, previous.start()) + 1, previous["body"], block["body"]
        previous = block


EXAMPLES = [
    pytest.param(source, output, id=f"{page.relative_to(ROOT)}:{line}")
    for page in PAGES
    for line, source, output in examples(page.read_text(encoding="utf-8"))
]


def test_only_a_lisp_block_with_output_is_an_example():
    page = "```lisp\na\n```\n```lisp\nb\n```\nprints\n```output\nc\n```\n```sh\nd\n```\n```output\ne\n```\n"
    assert list(examples(page)) == [(4, "b\n", "c\n")]


@pytest.mark.parametrize(("source", "output"), EXAMPLES)
def test_example_prints_what_the_page_says(lone, tmp_path, source, output):
    (tmp_path / "example.ln").write_text(source, encoding="utf-8")
    result = run(lone, "", "example.ln", cwd=tmp_path)
    # A block always ends in a line feed; what `display` wrote need not.
    assert result.stdout.removesuffix("\n") == output.removesuffix("\n"), result.stderr
    assert (result.status, result.stderr) == (0, "")


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    def is_broken(link):
        target = page.parent / link["path"] if link["path"] else page
        return not target.exists() or (link["anchor"] and link["anchor"] not in anchors(target))

    assert [link[0] for link in LINK.finditer(re.sub(r"`[^`]*`", "", prose(page))) if is_broken(link)] == []
