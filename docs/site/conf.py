"""Sphinx's settings. The site loads nothing from the network."""

import logging
from importlib.metadata import version as installed

# Before a dependency of the theme does so, at a level that prints all that any library logs.
logging.basicConfig(level=logging.WARNING)

project = "biofilm-core"
release = installed(project)
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx_gallery.gen_gallery"]
# The gallery reads the scripts itself, and writes a notebook of each to download.
exclude_patterns = ["examples/*.rst", "gallery/*.ipynb"]
default_role = "code"
highlight_language = "none"

myst_heading_anchors = 4
myst_disable_syntax = ["math_inline", "math_block"]
nb_execution_mode = "off"  # The build has run them.
nb_output_stderr = "remove"

autodoc_typehints = "none"
autodoc_member_order = "bysource"
add_module_names = False

sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": float("inf"),
    "show_signature": False,
    "capture_repr": (),
}

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_show_search_summary = False  # It fetches pages, which a browser refuses for local files.
html_static_path = ["static"]
html_css_files = ["manual.css"]


def setup(app):  # noqa: ANN001, ANN201
    from pygments.lexers.python import PythonLexer

    app.add_lexer("snakemake", PythonLexer)
