"""Sphinx's settings for the manual, which `make docs` builds into site/."""

import re
import sys
import warnings
from pathlib import Path

import gpusketch

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

project = "gpusketch"
release = gpusketch.__version__
extensions = [
    "command_help",
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
]

# With --fail-on-warning, a link to a page, heading or name that does not exist stops the build.
nitpicky = True
myst_heading_anchors = 3
highlight_language = "text"
smartquotes = False  # they would turn a flag's two hyphens into a dash

default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings say in words what the private aliases stand for
autodoc_preserve_defaults = True
napoleon_use_param = napoleon_attr_annotations = False
napoleon_custom_sections = [("Attributes", "params_style")]  # several may share an entry
toc_object_entries_show_parents = "hide"

# The examples' warnings are shown, but not the folders of the machine that ran them.
warnings.formatwarning = lambda message, category, *_: (
    f"{category.__name__}: {re.sub(r'^/[^ ]*/', '', str(message))}\n"
)
warnings.filterwarnings("ignore", "Input has data type int64", FutureWarning)  # inside PyGSP

sphinx_gallery_conf = {
    "examples_dirs": "../examples/gallery",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": sys.maxsize,  # a first run would mostly show the time to compile
    "show_signature": False,
    "image_srcset": ["2x"],
    "thumbnail_size": (640, 520),
    "within_subsection_order": "ExampleTitleSortKey",
}

html_theme = "furo"
html_title = "gpusketch"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
copybutton_exclude = ".linenos, .gp, .go"
