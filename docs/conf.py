"""Settings for the site that Sphinx builds from these pages and from the docstrings."""

import bbsarray

project = "bbsarray"
release = bbsarray.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
]
templates_path = ["api-templates"]
exclude_patterns = ["api-templates"]

# Links to headings work as they do on a git host.
myst_heading_anchors = 4
# Quotes and dashes are often part of an option, and must be copied as they are.
smartquotes = False

# In a docstring, `name` links to the public object of that name, and is code if there is none.
default_role = "py:obj"
# The docstrings give the types in words.
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"bbsarray {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["style"]
html_css_files = ["site.css"]
