"""Sphinx settings. ``sphinx-build -E -W docs docs/_site`` builds the manual, and needs no network."""

import inspect
import re
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.util.docutils import SphinxDirective

import fewlives

project = "fewlives"
release = fewlives.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_site"]
myst_heading_anchors = 3
default_role = "py:obj"

autodoc_default_options = {"members": True, "inherited-members": "BaseException"}
autodoc_typehints = "none"
add_module_names = False
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"fewlives {release}"
html_show_copyright = False
html_copy_source = False

DOCS = Path(__file__).parent
SOURCES = {".py": "python", ".toml": "toml"}


def skip_internal_members(app, what, name, member, skip, options):
    """Show properties that are described, and the methods that have a numpydoc docstring."""
    if skip or isinstance(member, type):
        return None
    text = inspect.getdoc(member) or ""
    if inspect.isroutine(member) and not hasattr(member, "attrname"):  # a cached property has an attrname
        return not re.search(r"^-{3,}$", text, re.MULTILINE)
    return not (text and hasattr(member, "__get__"))


class SourceFiles(SphinxDirective):
    """Print the files of the repository that match each pattern, so that pages can link to them."""

    has_content = True

    def run(self):
        sections = []
        for pattern in self.content:
            for path in sorted(DOCS.parent.glob(pattern)):
                self.env.note_dependency(path)
                name, text = path.relative_to(DOCS.parent).as_posix(), path.read_text(encoding="utf-8")
                listing = nodes.literal_block(text, text, language=SOURCES[path.suffix])
                sections.append(nodes.section("", nodes.title(text=name), listing, ids=[nodes.make_id(name)]))
        return sections


def link_to_listings(app, doctree):
    """Send links that leave docs/ for examples/, which a git host follows by itself, to examples.md.

    A link to a folder goes to the first of its files. Other files of the repository become downloads.
    """
    page, examples = DOCS / app.env.docname, DOCS.parent / "examples"
    for link in [*doctree.findall(addnodes.download_reference), *doctree.findall(addnodes.pending_xref)]:
        if link.get("reftype") != "myst":
            continue
        path = (page.parent / link["reftarget"]).resolve()
        if path.is_dir():
            path = min(path.glob("*.py"), default=path)
        if path.is_relative_to(examples) and path.is_file() and path.suffix in SOURCES:
            anchor = nodes.make_id(path.relative_to(DOCS.parent).as_posix())
            address = f"{'../' * app.env.docname.count('/')}examples.html#{anchor}"
            link.replace_self(nodes.reference("", "", *link.children, refuri=address, internal=True))


def setup(app):
    app.add_directive("source-files", SourceFiles)
    app.connect("autodoc-skip-member", skip_internal_members)
    app.connect("doctree-read", link_to_listings, priority=100)  # before Sphinx collects the downloads
