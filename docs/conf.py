"""The manual's settings. Neither the build nor the pages need a network."""

import inspect
import io
import re

import matplotlib
from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from matplotlib.mathtext import math_to_image
from sklearn.base import BaseEstimator
from sphinx.pycode import ModuleAnalyzer
from sphinx_gallery.sorting import ExplicitOrder

import minplus_learn

project = "minplus-learn"
release = minplus_learn.__version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.viewcode",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["examples", "_templates"]
templates_path = ["_templates"]
default_role = "py:obj"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_math_renderer = "offline"
html_show_copyright = False
html_copy_source = False

ESTIMATORS = {
    name: item
    for name, item in vars(minplus_learn).items()
    if inspect.isclass(item) and issubclass(item, BaseEstimator)
}
OWN_METHODS = {
    name: {
        key: inspect.unwrap(method)
        for key, method in inspect.getmembers(estimator, inspect.isfunction)
        if key[0] != "_" and method.__module__.startswith("minplus_learn")
    }
    for name, estimator in ESTIMATORS.items()
}

autodoc_typehints = "none"
autosummary_context = {"own_methods": {k: list(v) for k, v in OWN_METHODS.items()}}
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

GALLERY = [
    "limiting_nutrient.py",
    "schedule.py",
    "choose_rank.py",
    "dolphins.py",
    "classify_nodes.py",
    "predict_links.py",
    "roads.py",
    "complete_table.py",
    "plan_tour.py",
    "critical_path.py",
    "on_dask.py",
]
sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "auto_examples",
    "filename_pattern": r"\.py$",
    "ignore_pattern": r"demo\.py$",  # the command behind `make demo`
    "within_subsection_order": ExplicitOrder([*GALLERY, "*"]),
    "backreferences_dir": "generated/backreferences",
    "doc_module": ("minplus_learn",),
    "capture_repr": (),
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": float("inf"),
    "show_signature": False,
}


def write_inline_math(translator, node):
    """Write a symbol as MathML, which browsers draw with no script."""
    translator.body.append(tex2mathml(node.astext(), as_block=False))
    raise nodes.SkipNode


def write_block_math(translator, node):
    """Draw a formula with matplotlib, since large MathML needs a font that many lack."""
    tex, image = " ".join(node.astext().split()), io.BytesIO()
    style = {"mathtext.fontset": "cm", "font.size": 14, "savefig.transparent": True}
    with matplotlib.rc_context(style):
        math_to_image(f"${tex}$", image, format="svg")
    svg = "<svg" + image.getvalue().decode().partition("<svg")[2]
    svg = re.sub(r"<(metadata|style).*?</\1>", "", svg, flags=re.S)
    label = translator.attval(tex)
    translator.body.append(
        f'<div class="math" role="img" aria-label="{label}">{svg}</div>'
    )
    raise nodes.SkipNode


def definitions():
    """Map each class's and method's public name to its module and its name there.

    A class gives "minplus_learn" as its module, and a method may be inherited.
    """
    found = {}
    for name, estimator in ESTIMATORS.items():
        found[name] = inspect.unwrap(estimator.__init__).__module__, name
        for key, method in OWN_METHODS[name].items():
            found[f"{name}.{key}"] = method.__module__, method.__qualname__
    return found


def find_module(app, module, name):
    return definitions().get(name, [None])[0]


def find_source(app, module):
    analyzer = ModuleAnalyzer.for_module(module)
    analyzer.find_tags()
    tags = dict(analyzer.tags)
    for public, (home, name) in definitions().items():
        if home == module:
            tags[public] = tags[name]
    return analyzer.code, tags


def link_to_gallery(app, page, source):
    """Send a link to an example's file, which works in the repository, to its page."""
    link = r"\]\((?:\.\./)?examples/(?!demo\.py)(\w+)\.py\)"
    source[0] = re.sub(link, r"](/auto_examples/\1.rst)", source[0])


def setup(app):
    app.add_html_math_renderer(
        "offline", (write_inline_math, None), (write_block_math, None)
    )
    app.connect("viewcode-follow-imported", find_module)
    app.connect("viewcode-find-source", find_source)
    app.connect("source-read", link_to_gallery)
