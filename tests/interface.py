"""The public interface as text. `python -m tests.interface` rewrites the pin and the API pages."""

import inspect
from pathlib import Path

import click

import attitude
from attitude.analysis.findings import UNIT_OF_KIND
from attitude.cli import main
from attitude.formats import builtin
from attitude.formats.format import reader_options, writer_options

PIN = Path(__file__).with_name("interface.txt")
MODULES = {
    "attitude": attitude,
    "attitude.motion": attitude.motion,
    "attitude.plot": attitude.plot,
    "attitude.limits": attitude.limits,
    "attitude.history": attitude.history,
    "attitude.analysis": attitude.analysis,
    "attitude.formats": attitude.formats,
}
OPERATORS = {
    "__matmul__": "@",
    "__mul__": "*",
    "__truediv__": "/",
    "__pow__": "**",
    "__add__": "+",
    "__sub__": "-",
    "__or__": "|",
    "__invert__": "~",
    "__lt__": "<",
    "__getitem__": "[]",
    "__contains__": "in",
    "__len__": "len",
}
BUILT_BY_USERS = {
    "ArrayColumns",
    "AttitudeHistory",
    "Block",
    "Column",
    "EulerSequence",
    "Format",
    "FrameGraph",
    "Option",
    "Quaternion",
    "Samples",
    "Source",
    "Stated",
    "Time",
    "Vector",
}
INTERNAL = {
    "ArrayColumns": {"select"},
    "Column": {"cell_unit", "kind", "numbers", "typical", "words"},
    "ColumnSource": {"select"},
    "Correction": {"reread"},
    "Intervals": {"method_code"},
    "Stated": {"attitude", "said"},
    "Text": {"pieces"},
}
"""Members that the package's own modules share. They are neither promised nor documented."""


def signature(function):
    """The parameters without their types, which may be refined without breaking a caller."""
    whole = inspect.signature(function)
    parameters = [p.replace(annotation=p.empty) for p in whole.parameters.values()]
    parameters = [p for p in parameters if p.name != "self"]
    text = str(whole.replace(parameters=parameters, return_annotation=whole.empty))
    text = text.replace("<class 'str'>", "str")
    return text.replace("*, from_frame=None, to_frame=None)", "**frames)").replace(
        "from_frame=None, to_frame=None)", "**frames)"
    )


def public_objects():
    seen = set()
    for prefix, module in MODULES.items():
        for name in module.__all__:
            value = getattr(module, name)
            if not inspect.ismodule(value) and id(value) not in seen:
                seen.add(id(value))
                yield prefix, name, value


def call_of(name, value):
    """How a class or function is called; a class that only the package builds shows no call."""
    if inspect.isclass(value) and issubclass(value, Exception):
        return f"{name}({value.__base__.__name__})"
    return name + (signature(value) if name in BUILT_BY_USERS or not inspect.isclass(value) else "")


def own_bases(cls):
    return [base for base in reversed(cls.__mro__) if base.__module__.startswith("attitude")]


def members(cls):
    """Yield each public member's call and object; the object is None for a plain field."""
    if issubclass(cls, Exception):
        return
    fields = {name for base in own_bases(cls) for name in inspect.get_annotations(base)}
    own = {name for base in own_bases(cls) for name in vars(base)}
    for name in sorted((own | fields) - INTERNAL.get(cls.__name__, set())):
        member = getattr(cls, name, None)
        if name.startswith("_"):
            continue
        if name in fields or inspect.ismemberdescriptor(member):
            yield name, None
        else:
            yield name + (signature(member) if callable(member) else ""), member


def operators(cls):
    own = own_bases(cls)
    return [sign for name, sign in OPERATORS.items() if any(name in vars(base) for base in own)]


def pinned_lines():
    for prefix, name, value in public_objects():
        yield f"{prefix}.{call_of(name, value)}"
        if inspect.isclass(value):
            yield from (f"{prefix}.{name}.{call}" for call, _ in members(value))
            yield from (f"{prefix}.{name} {sign}" for sign in operators(value))
    yield from (f"finding {kind}" for kind in sorted(UNIT_OF_KIND))
    for entry in builtin.FORMATS:
        yield from (f"format {entry.name} {suffix}" for suffix in entry.suffixes)
        yield from (f"read {entry.name} {n}=" for n in sorted(reader_options(entry)))
        yield from (f"write {entry.name} {n}=" for n in writer_options(entry))
    for name, command in main.commands.items():
        arguments = [p.human_readable_name for p in command.params if isinstance(p, click.Argument)]
        flags = sorted(
            flag for p in command.params if isinstance(p, click.Option) for flag in p.opts
        )
        yield from (f"attitude {name} {word}" for word in (*arguments, *flags))


if __name__ == "__main__":
    from tests import api_pages

    PIN.write_text("\n".join(pinned_lines()) + "\n", "utf-8")
    api_pages.write()
