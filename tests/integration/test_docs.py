import re

from harness import ROOT, meterbridge


def test_the_readme_lists_every_model_with_how_it_was_checked():
    rows = [line for line in meterbridge("models", "--markdown").stdout.splitlines() if line.startswith("|")]
    assert len(rows) > 2
    assert "\n".join(rows).replace("](", "](docs/models/") in (ROOT / "README.md").read_text()


def test_every_link_between_pages_leads_to_a_file():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\((?!\w+:)([^)#]+)", page.read_text())]
    assert len(links) > 50
    assert [f"{page.name}: {link}" for page, link in links if not (page.parent / link).exists()] == []
