"""How `make docs` turns the Markdown pages into a site that needs no network."""

import inspect
import re
import typing
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from numpydoc.docscrape_sphinx import SphinxDocString

import w3core
import w3lab
from w3core import bands, edges, errors, samples, scans, topology

DOCS = Path(__file__).parent
# `make docs` exports this file beside the pages. Sphinx does not know it, so the link is plain HTML.
COURSE = 'To try it without installing anything, <a href="course.html">open the course in your browser</a>.'

project = "W3 Lab"
release = w3core.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # They would turn the two hyphens of a flag into a dash.

default_role = "literal"  # Docstrings put names between single backticks, as Markdown does.
autodoc_typehints = "none"  # The docstrings give the types in words.
autodoc_member_order = "bysource"
numpydoc_show_class_members = False  # autodoc lists them.
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_show_search_summary = False  # A page that was opened as a file may not fetch the excerpts.
html_copy_source = html_show_copyright = False


def entry(name, thing):
    """The reStructuredText that documents one public name."""
    if inspect.isclass(thing):
        return f".. autoclass:: {name}\n   :members:\n" + "   :show-inheritance:\n" * issubclass(thing, Exception)
    return f".. autofunction:: {name}\n"


def entries(module, names):
    return [entry(f"{module.__name__}.{name}", getattr(module, name)) for name in names]


def model_entry(name):
    """A built-in model is a callable object, whose parameters autodoc cannot see."""
    family = getattr(w3core.models, name)
    defaults = ", ".join(f"{key}={round(value, 4) if value % 1 else value}" for key, value in family.values({}).items())
    lines = str(SphinxDocString(inspect.getdoc(family) or family.description)).splitlines()
    escape_bars(lines)
    return "\n   ".join([f".. py:function:: {name}({defaults})", ":module: w3core.models", "", *lines]) + "\n"


def reference():
    """The sections that follow the text of reference.md."""
    winding = typing.get_type_hints(w3core.winding)["return"]
    edge = typing.get_args(typing.get_type_hints(winding.edges.func)["return"])[0]
    sections = {
        "Models and functions": entries(w3core, [n for n in w3core.__all__ if callable(getattr(w3core, n))]),
        "Built-in models": map(model_entry, w3core.models.__all__),
        "Example maps": entries(w3core.maps, w3core.maps.__all__),
        "Results": [
            *entries(topology, ["Invariants", "Gap", "Bands", "Cube"]),
            *(entry(f"{result.__module__}.{result.__name__}", result) for result in (winding, edge)),
            *entries(edges, ["Strip"]),
            *entries(samples, ["SampleGap", "FloquetStates"]),
            *entries(bands, ["FloquetSpectrum"]),
            *entries(scans, ["Diagram", "Boundary", "Region"]),
            *entries(w3core.model, ["Family"]),
        ],
        "Errors and warnings": entries(
            errors, [n for n, c in vars(errors).items() if inspect.isclass(c) and issubclass(c, Exception)]
        ),
        "Notebooks": entries(w3lab, w3lab.__all__),
    }
    return "".join(
        f"\n## {title}\n\n````{{eval-rst}}\n" + "\n".join(parts) + "````\n" for title, parts in sections.items()
    )


def adapt_page(app, name, source):
    """Add what only the site has, and adapt the links that only work in the repository."""
    text = source[0]
    if name == "index":
        readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
        text = re.sub(r"\]\((?!\w+:|#)", "](../", readme).replace("](../docs/", "](") + "\n" + text
        text = text.replace("\nYou need Python", f"\n{COURSE}\n\nYou need Python", 1)
    elif name == "reference":
        text += reference()
    text = text.replace("](../README.md", "](index.md")
    # A link to a file becomes a download. A folder cannot be downloaded, so its link becomes plain text.
    source[0] = re.sub(r"\[([^]]+)\]\((\.\./\S+?)\)", lambda m: m[1] if (DOCS / m[2]).is_dir() else m[0], text)


def escape_bars(lines):
    """In a docstring, |m| is an absolute value. reStructuredText would take it for a substitution."""
    in_code = False
    for row, line in enumerate(lines):
        in_code = bool(line.strip()) and (in_code or line.lstrip().startswith((">>>", ".. math::")))
        if not in_code:
            lines[row] = re.sub(r"`+[^`]*`+|(?<!\S)(\|)(?=\S)", lambda m: r"\|" if m[1] else m[0], line)


def mathml(node, display):
    """Browsers put no space round the name of a function, as TeX does."""
    formula = convert(node.astext(), display=display)
    return re.sub(r"<mi>(sin|cos|tan|exp|log)</mi>", r'<mo lspace="0.17em" rspace="0.17em">\1</mo>', formula)


def inline_formula(writer, node):
    writer.body.append(mathml(node, "inline"))
    raise nodes.SkipNode


def displayed_formula(writer, node):
    writer.body.append(f'<div class="formula">{mathml(node, "block")}</div>')
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", adapt_page)
    app.connect("autodoc-process-docstring", lambda app, what, name, thing, options, lines: escape_bars(lines))
    # Browsers draw MathML themselves, so no script or font has to be fetched.
    app.add_html_math_renderer("mathml", (inline_formula, None), (displayed_formula, None))
