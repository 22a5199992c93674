"""The site's navigation is the README's table of docs, so that a page is listed once."""

import re

ONLY_ON_THE_SITE = {"docs/api.md": ["docs/reference"]}
"""The pages that follow another one."""


def sections(readme: str) -> dict[str, list[tuple[str, str]]]:
    """Each page's name and path, under the bold row that precedes it."""
    found: dict[str, list[tuple[str, str]]] = {}
    for cell in re.findall(r"(?m)^\| (.+?) \|", readme.partition("\n## Docs\n")[2]):
        if cell.startswith("**"):
            pages = found[cell.strip("*")] = []
        elif found:
            pages += re.findall(r"\[(.+?)\]\((.+?)\)", cell)
    return found


def toctrees(readme: str) -> str:
    trees = []
    for caption, pages in sections(readme).items():
        entries = [
            entry
            for name, path in pages
            for entry in (f"{name} <{path}>", *ONLY_ON_THE_SITE.get(path, ()))
        ]
        trees.append(
            "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", *entries, "```"])
        )
    return "\n" + "\n\n".join(trees) + "\n"
