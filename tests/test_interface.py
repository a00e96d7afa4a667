"""Released names, signatures, options and flags keep working, and are documented."""

import inspect
import re
import subprocess
import sys

import attitude
from tests import api_pages, interface
from tests.support import ROOT


def test_nothing_released_has_changed_or_gone():
    assert (
        set(interface.PIN.read_text("utf-8").splitlines()) - set(interface.pinned_lines()) == set()
    )


def test_additions_are_pinned_and_documented():
    advice = "run: python -m tests.interface"
    assert interface.PIN.read_text("utf-8").splitlines() == list(interface.pinned_lines()), advice
    written = {page.name: page.read_text("utf-8") for page in api_pages.FOLDER.glob("*.md")}
    assert written == api_pages.pages(), advice


def test_all_lists_every_public_name():
    names = {
        n for n, value in vars(attitude).items() if n[0] != "_" and not inspect.ismodule(value)
    }
    assert names <= set(attitude.__all__) <= set(dir(attitude))


def test_whatever_is_returned_can_be_imported():
    public = {name: value for _, name, value in interface.public_objects()}
    sources = "".join(path.read_text("utf-8") for path in (ROOT / "attitude").rglob("*.py"))
    # A message is used as a str, and a form is any of the three public kinds of rotation.
    hidden = set(re.findall(r"(?m)^class (\w+)", sources)) - {*public, "Message", "RotationForm"}
    met = []
    for name, value in public.items():
        if not inspect.isclass(value):
            met.append((name, api_pages.returned(value)))
            continue
        listed = dict(interface.members(value))
        met += [(f"{name}.{call}", api_pages.returned(m)) for call, m in listed.items() if m]
        met += [(f"{name}.{n}", kind) for n, kind, _ in api_pages.fields(value) if n in listed]
    assert [(name, kind) for name, kind in met if hidden & set(re.findall(r"\w+", kind))] == []


def test_everything_public_has_a_docstring():
    missing = []
    for _, name, value in interface.public_objects():
        members = interface.members(value) if inspect.isclass(value) else ()
        missing += [name] * (not value.__doc__)
        missing += [f"{name}.{call}" for call, m in members if m and not inspect.getdoc(m)]
    assert missing == []


def test_importing_loads_no_heavy_or_optional_package():
    program = "import sys; from attitude import *; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    heavy = {
        "astropy",
        "click",
        "dask",
        "h5py",
        "matplotlib",
        "pandas",
        "scipy",
        "spiceypy",
        "yaml",
    }
    assert heavy & set(done.stdout.split()) == set()
