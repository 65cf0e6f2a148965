"""Sphinx builds the site from the repository's Markdown files. `make site` runs it."""

from importlib.metadata import version as version_of

from docutils import nodes
from latex2mathml.converter import convert

project = html_title = "modelerror"
author = "The modelerror contributors"
release = version_of("modelerror")

# The source folder is the repository, so that links work as they do among the plain files.
root_doc = "docs/index"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md"]
exclude_patterns = [".*", "results", "site", "src", "tests"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "literal"
smartquotes = False  # they would turn the two hyphens of a flag into a dash
autodoc_typehints = "none"  # the docstrings give the types
autodoc_member_order = "bysource"
napoleon_google_docstring = False
napoleon_use_param = napoleon_use_rtype = False
napoleon_use_ivar = True

html_theme = "furo"
html_extra_path = ["site/index.html"]
html_static_path = ["site/manual.css"]
html_css_files = ["manual.css"]
html_show_copyright = html_copy_source = False
html_math_renderer = "mathml"


def _write_math(translator, node):
    """As MathML, which browsers typeset themselves. So the site also works without a network."""
    if isinstance(node, nodes.math):
        translator.body.append(convert(node.astext()))
    else:
        translator.body.append(
            f'<div class="equation">{convert(node.astext(), display="block")}</div>'
        )
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (_write_math, None), (_write_math, None))
