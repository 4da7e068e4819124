from minplus_learn import __version__

project = "minplus-learn"
release = __version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc"]
autodoc_typehints = "none"
myst_heading_anchors = 3
numpydoc_show_class_members = False
html_show_copyright = False
