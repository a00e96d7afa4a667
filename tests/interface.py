"""The public interface as text. `python -m tests.interface` rewrites the pin and the reference."""

import inspect
import re
from pathlib import Path

import attrs
import click

import attitude
from attitude.cli import main
from attitude.formats import builtin
from attitude.formats.format import reader_options, writer_options

PIN = Path(__file__).with_name("interface.txt")
REFERENCE = Path(__file__).parent.parent / "docs" / "reference.md"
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
    "__invert__": "~",
    "__lt__": "<",
    "__getitem__": "[]",
    "__contains__": "in",
    "__len__": "len",
}
INTRODUCTION = """\
# Interface reference

Every public name, with the first paragraph of its docstring; `help()` shows the rest. `**frames`
stands for `from_frame=None, to_frame=None`. Angles are radians unless `degrees=True`. The options
of `read` and `write` are on the [formats page](reference/formats.md). The classes in
`attitude.history` and `attitude.analysis` are those of results; `attitude.formats` has those for
[plug-ins](reference/plug-ins.md).
`python -m tests.interface` makes this page.
"""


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
    built_by_users = [
        "AttitudeHistory",
        "EulerSequence",
        "Format",
        "FrameGraph",
        "Option",
        "Samples",
        "Source",
        "Quaternion",
        "Time",
        "Vector",
    ]
    if inspect.isclass(value) and issubclass(value, Exception):
        return f"{name}({value.__base__.__name__})"
    return name + (signature(value) if name in built_by_users or not inspect.isclass(value) else "")


def members(cls):
    """Yield each public member's call and object; the object is None for a plain field."""
    if issubclass(cls, Exception):
        return
    fields = [f.name for f in attrs.fields(cls)] if attrs.has(cls) else getattr(cls, "_fields", ())
    for name in sorted(name for name in dir(cls) if not name.startswith("_")):
        member = getattr(cls, name)
        if name in fields or inspect.ismemberdescriptor(member):
            yield name, None
        elif not hasattr(tuple, name) or not issubclass(cls, tuple):
            yield name + (signature(member) if callable(member) else ""), member


def operators(cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("attitude")]
    return [sign for name, sign in OPERATORS.items() if any(name in vars(base) for base in own)]


def pinned_lines():
    for prefix, name, value in public_objects():
        yield f"{prefix}.{call_of(name, value)}"
        if inspect.isclass(value):
            yield from (f"{prefix}.{name}.{call}" for call, _ in members(value))
            yield from (f"{prefix}.{name} {sign}" for sign in operators(value))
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


def summary(value):
    return re.sub(r"\s+", " ", (inspect.getdoc(value) or "").partition("\n\n")[0])


def reference_text():
    lines, section = [INTRODUCTION], None
    ordered = sorted(public_objects(), key=lambda item: _position(*item))
    for prefix, name, value in ordered:
        is_error = inspect.isclass(value) and issubclass(value, Exception)
        if inspect.isclass(value) and not is_error:
            section = None
            lines += ["", f"## {prefix}.{name}", "", f"`{call_of(name, value)}`: {summary(value)}"]
            lines += ["", *_member_lines(value)]
            continue
        if section != (heading := "Errors" if is_error else f"Functions in {prefix}"):
            section = heading
            lines += ["", f"## {heading}", ""]
        lines.append(f"- `{call_of(name, value)}`: {summary(value)}")
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).rstrip() + "\n"


def _position(prefix, name, value):
    core = ["Rotation", "Quaternion", "EulerSequence", "Vector", "Time", "AttitudeHistory"]
    kind = 0 if not inspect.isclass(value) else 2 if issubclass(value, Exception) else 1
    return core.index(name) if name in core else len(core), list(MODULES).index(prefix), kind


def _member_lines(cls):
    listed = list(members(cls))
    if fields := [f"`{call}`" for call, member in listed if member is None]:
        yield f"- Attributes: {', '.join(fields)}"
    if signs := [f"`{sign}`" for sign in operators(cls)]:
        yield f"- Operators: {', '.join(signs)}"
    yield from (f"- `{call}`: {summary(member)}" for call, member in listed if member is not None)


if __name__ == "__main__":
    PIN.write_text("\n".join(pinned_lines()) + "\n", "utf-8")
    REFERENCE.write_text(reference_text(), "utf-8")
