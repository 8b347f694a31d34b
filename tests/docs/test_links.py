"""Every relative link, image and anchor in the manual leads somewhere. Web addresses are not fetched."""

import re
from collections import Counter
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]


def parse(page):
    return MarkdownIt().enable("table").parse(page.read_text("utf-8"))


def anchors(page):
    """Of its headings, as GitHub makes them."""
    tokens, seen = parse(page), Counter()
    for index, token in enumerate(tokens):
        if token.type == "heading_open":
            text = "".join(child.content for child in tokens[index + 1].children)
            slug = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")
            yield f"{slug}-{seen[slug]}" if seen[slug] else slug
            seen[slug] += 1


def broken_links(page):
    for child in (child for token in parse(page) for child in token.children or ()):
        link = child.attrs.get("href") or child.attrs.get("src")
        if not link or (parts := urlsplit(link)).scheme:
            continue
        target = page.parent / unquote(parts.path) if parts.path else page
        if not target.exists() or (parts.fragment and unquote(parts.fragment) not in anchors(target)):
            yield link


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_anchors_exist(page):
    assert list(broken_links(page)) == []


def test_a_missing_file_image_or_anchor_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# A port's `list`\n# Twice\n# Twice\n```\n# Code\n[a](ignored.md)\n```\n"
        "[a](#a-ports-list) [a](page.md#twice-1) [a](#code) [a](gone.md)\n\n| x |\n|---|\n| ![a](gone.png) |"
    )
    assert list(broken_links(page)) == ["#code", "gone.md", "gone.png"]
