"""The manual as a site: sphinx-build -W docs build/site"""

import lifedata

project, release = "lifedata", lifedata.__version__
author = "the lifedata contributors"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title, html_show_copyright = "furo", f"lifedata {release}", False
myst_heading_anchors = 3
default_role = "literal"
smartquotes = False  # values in quotes must be fit to paste

add_module_names = False
autodoc_typehints = "none"  # the Parameters sections have the types, in words
autodoc_member_order = "alphabetical"
autodoc_default_options = {"members": True}
napoleon_google_docstring = napoleon_use_rtype = napoleon_use_param = False
