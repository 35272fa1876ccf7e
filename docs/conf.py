"""How Sphinx builds the manual. Its source folder is the whole repository, so that links out of docs/ work."""

from importlib import metadata
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.typing import stringify_annotation
from sphinx.writers.html5 import HTML5Translator

from ktoll.problem.network import Link
from ktoll.problem.support.arrays import Floats, Indices, Mask
from ktoll.problem.toll_problem import Tolls

SHORT_NAMES = {"Tolls": Tolls, "Link": Link, "Floats": Floats, "Indices": Indices, "Mask": Mask}  # as in api.md

project = "ktoll"
release = metadata.version("ktoll")

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]
root_doc = "docs/index"
include_patterns = ["README.md", "docs/*.md", "docs/*.ipynb", "results/baseline/**.md"]
exclude_patterns = [".*", "build", "results/local"]

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
myst_ref_domains = ["std", "py"]
nb_execution_mode = "off"  # the tests run the tutorial

default_role = "py:obj"
autodoc_default_options = {"members": True, "inherited-members": "BaseException, str, tuple"}
autodoc_member_order = "bysource"
napoleon_attr_annotations = False  # the class's signature has the types
add_module_names = False
python_maximum_signature_line_length = 90
python_use_unqualified_type_names = True

html_theme = "furo"
html_title = f"ktoll {release}"
html_math_renderer = "mathml"  # browsers typeset it themselves, so the site loads nothing from a network
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False
smartquotes_action = "q"  # the dashes of an option stay as they are typed


def write_mathml(writer: HTML5Translator, formula: nodes.Element) -> None:
    latex = formula.astext().strip("`")  # code hosts take $`x`$ for a formula that Markdown must leave alone
    latex = latex.replace("'", "′")  # a font's prime is already raised, so it must not be a superscript too
    is_block = isinstance(formula, nodes.math_block)
    mathml = convert(latex, display="block" if is_block else "inline")
    if "\\" in mathml:  # the converter passes on a command that it does not know
        logging.getLogger(__name__).warning("unknown command in the formula %s", latex, location=formula)
    writer.body.append(f'<div class="formula">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def shorten_types(*event: str | None) -> tuple[str, str] | None:
    """Python keeps no name for a type alias, so a signature would spell each one out."""
    arguments, returned = (part or "" for part in event[-2:])
    if not arguments:
        return None
    for name, alias in SHORT_NAMES.items():
        spelled_out = stringify_annotation(alias, "smart")
        arguments, returned = arguments.replace(spelled_out, name), returned.replace(spelled_out, name)
    return arguments, returned


def skip_tuple_fields(_: Sphinx, _kind: str, _name: str, member: object, *_rest: object) -> bool | None:
    """A named tuple's docstring describes its fields, and Python's own words on them say nothing."""
    return True if (member.__doc__ or "").startswith("Alias for field number") else None


def set_reports_aside(app: Sphinx, _: nodes.document) -> None:
    """Links lead to the baseline reports. In the menu and in search results they would crowd out the manual."""
    if app.env.docname.endswith("/report"):
        app.env.metadata[app.env.docname] |= {"orphan": "", "no-search": ""}


def write_front_door(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        redirect = f'<!doctype html><meta http-equiv="refresh" content="0; url={root_doc}.html">\n'
        Path(app.outdir, "index.html").write_text(redirect, encoding="utf-8")


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("autodoc-process-signature", shorten_types)
    app.connect("autodoc-skip-member", skip_tuple_fields)
    app.connect("doctree-read", set_reports_aside)
    app.connect("build-finished", write_front_door)
