"""The site has the repository's own layout, so that a page's links work in both."""

import re
from pathlib import Path

import typer
from mkdocs.structure.files import File, Files
from typer.cli import get_docs_for_click

import estim
from estim.cli import app

ROOT = Path(__file__).parents[2]
_LINK = re.compile(r"\]\(([^)#:]+)[)#]")


def on_files(files, config):
    pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]
    linked = {(page.parent / link).resolve() for page in pages for link in _LINK.findall(page.read_text("utf-8"))}
    paths = {*pages, *filter(Path.is_file, linked), ROOT / "docs/site/tables.css"}
    own = [File(str(path.relative_to(ROOT)), str(ROOT), config.site_dir, False) for path in sorted(paths)]
    command = typer.main.get_command(app)
    flags = get_docs_for_click(obj=command, ctx=typer.Context(command), name="estim", title="Every flag")
    others = [file for file in files if file.src_dir != config.docs_dir]
    return Files([*others, *own, File.generated(config, "docs/flags.md", content=flags)])


def on_page_markdown(markdown, page, **_):
    """A row of the reference's tables lists names. Each gets its docstring at the end of the page."""
    if page.file.src_uri != "docs/reference.md":
        return markdown
    listed = [name for row in re.findall(r"^\| (`.+?) \|", markdown, re.M) for name in re.findall(r"`(.+?)`", row)]
    if missing := set(estim.__all__) - set(listed):
        raise ValueError(f"docs/reference.md lacks {', '.join(sorted(missing))}")
    entries = []
    for name in listed:
        if name not in ("exp", "log", "sqrt"):  # these are SymPy's
            path = f"data_pipelines.{name}" if "." in name else f"estim.{name}"
            markdown = markdown.replace(f"`{name}`", f"[`{name}`][{path}]")
            entries.append(f"::: {path}")
    return "\n\n".join([markdown, "## Every name in full", *entries])
