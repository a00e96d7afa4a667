"""The API reference as plain Markdown, from the docstrings. `python -m tests.interface` writes it.

Examples are fenced as `pycon`, which the manual's test passes over: tests/test_docstrings.py runs
them where they stand.
"""

import ast
import inspect
import itertools
import re
import textwrap
from pathlib import Path

from tests import interface

FOLDER = Path(__file__).parent.parent / "docs" / "reference" / "api"
WIDTH = 80
NO_BREAK = "\N{NO-BREAK SPACE}"
IMPORTS = """\
import numpy as np
import attitude
from attitude import *
from attitude.formats import *  # for plug-ins only"""

# Each page's title, and the objects that lead it in this order. The rest follow by their module.
PAGES = {
    "rotations.md": ("Rotations and vectors", "Rotation Quaternion EulerSequence Vector VectorFit"),
    "time.md": ("Time", "Time"),
    "histories.md": ("Histories and frame graphs", "AttitudeHistory FrameGraph Spans Intervals"),
    "files.md": (
        "Reading and writing",
        "read read_all write read_graph write_graph open_archive Archive open_writer Writer",
    ),
    "motion.md": (
        "Making motion",
        "motion.hold motion.spin motion.slew motion.point motion.nadir motion.propagate",
    ),
    "analysis.md": (
        "Checking and comparing",
        "check CheckReport Finding Correction repair Repair Action compare Comparison Pointing "
        "identify Identification Candidate",
    ),
    "plots.md": ("Plots and reports", "report"),
    "plug-ins.md": (
        "Tools for plug-ins",
        "register_format unregister_format known_formats Format Option Source Text Samples "
        "read_columns ArrayColumns Stated ColumnSource Column Block open_fits FitsTable "
        "read_xml XmlRecords",
    ),
    "errors.md": ("Errors, limits and settings", "AttitudeError"),
}
PAGE_OF_MODULE = {
    "attitude": "errors.md",
    "attitude.analysis": "analysis.md",
    "attitude.formats": "plug-ins.md",
    "attitude.history": "histories.md",
    "attitude.limits": "errors.md",
    "attitude.motion": "motion.md",
    "attitude.plot": "plots.md",
}
MODULE_OF_PAGE = {"motion.md": "attitude.motion", "plots.md": "attitude.plot"}
"""Modules whose own docstring says what holds for all their functions."""

GENERATED = "<!-- Made from the docstrings by `python -m tests.interface`. Edit those. -->"
INTRODUCTION = f"""\
# Python interface

These pages list every public name, with the text that `help()` shows for it. Whatever they do not
list is internal, and may change.

- Angles are in radians unless `degrees=True`.
- `**frames` stands for `from_frame=None, to_frame=None`.
- A class that shows no call is built by its class methods, or is returned by the package.
- The options of `read` and `write` are on the [formats page](../formats.md).

The examples run as tests. They start in a folder that holds `sample_data/`, after these imports:

```py
{IMPORTS}
```"""


def markdown(doc):
    """A docstring, with its examples fenced."""
    parts = re.split(r"(?m)(^>>> .*(?:\n.+)*)", doc)
    parts[1::2] = [f"```pycon\n{example}\n```" for example in parts[1::2]]
    return "".join(parts)


def returned(member):
    """The annotation of what a function, method or property gives, without module names."""
    function = getattr(member, "fget", None) or getattr(member, "func", member)
    annotation = getattr(function, "__annotations__", {}).get("return", "")
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    # Versions of NumPy spell the type of an array differently.
    return re.sub(
        r"ndarray\[.*?dtype\[\w+\]\]|NDArray\[\w+\]", "ndarray", re.sub(r"(\w+\.)+", "", text)
    )


def fields(cls):
    """Yield the name, annotation and docstring of each field, in the order of the source."""
    for base in interface.own_bases(cls):
        body = ast.parse(inspect.getsource(base)).body[0].body
        for node, after in itertools.pairwise([*body, None]):
            if isinstance(node, ast.AnnAssign):
                doc = after.value.value if isinstance(after, ast.Expr) else ""
                yield node.target.id, ast.unparse(node.annotation), doc
            elif isinstance(node, ast.FunctionDef) and inspect.ismemberdescriptor(
                vars(base).get(node.name)  # attrs keeps a cached property in a slot
            ):
                yield node.name, ast.unparse(node.returns), ast.get_docstring(node)


def call_block(call, result=""):
    """A signature, with its result where that is a class of ours."""
    public = {name for _, name, _ in interface.public_objects()}
    if public & set(re.findall(r"\w+", result)):
        call += f" -> {result}".replace(" ", NO_BREAK)
    text = textwrap.fill(call, WIDTH, subsequent_indent="    ", break_on_hyphens=False)
    return f"```py\n{text.replace(NO_BREAK, ' ')}\n```"


def attribute_list(cls, listed):
    """A bullet for each field and property. A docstring serves the like fields just above it."""
    rows = []
    for _, alike in itertools.groupby(fields(cls), key=lambda field: field[1]):
        names = []
        for name, _, doc in alike:
            names += [name] * (name in listed)
            if doc:
                rows.append((names, doc))
                names = []
    described = {name for names, _ in rows for name in names}
    rows.insert(0, ([n for n, m in listed.items() if m is None and n not in described], ""))
    rows += [([n], inspect.getdoc(m)) for n, m in listed.items() if m and not callable(m)]
    bullets = (
        "- " + ", ".join(f"`{name}`" for name in names) + f": {doc}" * bool(doc)
        for names, doc in rows
        if names
    )
    return "\n".join(
        textwrap.fill(" ".join(bullet.split()), 100, subsequent_indent="  ", break_on_hyphens=False)
        for bullet in bullets
    )


def class_parts(name, cls):
    listed = dict(interface.members(cls))
    if signs := interface.operators(cls):
        yield "Operators: " + ", ".join(f"`{sign}`" for sign in signs) + "."
    if attributes := attribute_list(cls, listed):
        yield from ("Attributes:", attributes)
    # Class methods, which build one, come first.
    for call, method in sorted(listed.items(), key=lambda item: not inspect.ismethod(item[1])):
        if callable(method):
            short = call.partition("(")[0]
            on_class = isinstance(inspect.getattr_static(cls, short), classmethod | staticmethod)
            yield f"### {name}.{short}"
            yield call_block(f"{name * on_class}.{call}", returned(method).replace("Self", name))
            yield markdown(inspect.getdoc(method))


def object_parts(prefix, name, value):
    yield f"## {heading(prefix, name)}"
    result = "" if inspect.isclass(value) else returned(value)
    yield call_block(f"{prefix}.{interface.call_of(name, value)}", result)
    yield markdown(inspect.getdoc(value))
    if inspect.isclass(value):
        yield from class_parts(name, value)


def heading(prefix, name):
    """Functions that are called through their module carry its name."""
    module = prefix.rpartition(".")[2]
    return f"{module}.{name}" if module in ("limits", "motion", "plot") else name


def contents():
    """The objects on each page, in order."""
    objects = {heading(*item[:2]): item for item in interface.public_objects()}
    found = {
        page: [objects.pop(name) for name in leaders.split()]
        for page, (_, leaders) in PAGES.items()
    }
    for item in objects.values():
        found[PAGE_OF_MODULE[item[0]]].append(item)
    return found


def pages():
    """The text of each page, by its file's name."""
    made, rows = {}, ["| Page | Names |", "|---|---|"]
    for page, objects in contents().items():
        title = PAGES[page][0]
        made[page] = [f"# {title}", "The [overview](index.md) has the notation and the imports."]
        if page in MODULE_OF_PAGE:
            made[page].append(markdown(inspect.getdoc(interface.MODULES[MODULE_OF_PAGE[page]])))
        made[page] += [part for item in objects for part in object_parts(*item)]
        names = ", ".join(f"`{heading(prefix, name)}`" for prefix, name, _ in objects)
        rows.append(f"| [{title}]({page}) | {names} |")
    made["index.md"] = [INTRODUCTION, "\n".join(rows)]
    return {page: "\n\n".join([*parts, GENERATED]) + "\n" for page, parts in made.items()}


def write():
    FOLDER.mkdir(exist_ok=True)
    for page, text in pages().items():
        (FOLDER / page).write_text(text, "utf-8")
