"""Which entry of the reference a name in backticks means. This module does not need Sphinx."""

import inspect
import re
from collections.abc import Collection

import fastdirac as fd

EXPORTS = {name: getattr(fd, name) for name in fd.__all__}
BLOCKS = {f"blocks.{name}": getattr(fd.blocks, name) for name in fd.blocks.__all__ if name not in ("phi1", "phi2")}
CLASSES = {name: value for name, value in EXPORTS.items() if inspect.isclass(value)}
# The classes that the variable may have in `solution.plot` or `levels.errors`.
INSTANCES = {name.lower(): [name] for name in CLASSES} | {
    "grid": ["Grid", "Grid2D", "Grid3D"],
    "equation": ["Dirac", "MaxwellDirac"],
    "spectrum": ["Spectrum", "EnergySpectrum"],
}

MENTION = re.compile(r"(?P<package>fd\.|fastdirac\.)?(?P<path>\w+(?:\.\w+)*)(?:\((?P<arguments>.*)\)|\[.*)?", re.S)
CALLED_A_FUNCTION = re.compile(r"\b(functions?|class|scheme)\s*$")
CALLED_OTHERWISE = re.compile(r"\b(argument|keyword|attribute|array|key|extra|file)s?\s*$")


def _parameters(function) -> list[str]:
    try:
        return [name for name in inspect.signature(function).parameters if name != "self"]
    except (TypeError, ValueError):
        return []


def _members(cls) -> set[str]:
    """The methods and attributes, with those that only the docstring names."""
    section = inspect.getdoc(cls).partition("Attributes\n---")[2]
    documented = re.findall(r"\w+", " ".join(re.findall(r"(?m)^(\w[\w, ]*) : ", section)))
    ours = [base for base in cls.__mro__ if base.__module__.startswith("fastdirac")]
    defined = [name for base in ours for name in (*vars(base), *inspect.get_annotations(base))]
    return {name for name in documented + defined if name[0] != "_"}


MEMBERS = {name: _members(cls) for name, cls in CLASSES.items()}
METHODS = {
    f"{name}.{member}": method
    for name, cls in CLASSES.items()
    for member in MEMBERS[name]
    if inspect.isfunction(method := getattr(cls, member, None))
}
ARGUMENTS = [set(_parameters(function)) for function in (EXPORTS | METHODS).values()]
ATTRIBUTES = [{member for member in MEMBERS[name] if f"{name}.{member}" not in METHODS} for name in CLASSES]


def _dotted(path: str, qualified: bool) -> str | None:
    head, _, member = path.partition(".")
    if head == "blocks":
        return path if path in BLOCKS else member if member in fd.blocks.__all__ else None
    owners = [head] if qualified else INSTANCES.get(head, [head])
    owners = [owner for owner in owners if member in MEMBERS.get(owner, ())]
    return f"{owners[0]}.{member}" if len(owners) == 1 else None


def _call(name: str, arguments: str) -> str | None:
    """`charge(equation, phi)`, `charge(phi)` and `charge()` are three functions. The first argument tells which."""
    functions = [entry for entry in (name, f"blocks.{name}") if entry in EXPORTS | BLOCKS]
    methods = [entry for entry in METHODS if entry.endswith(f".{name}")]
    if functions and (arguments or not methods):
        first = re.match(r"\w*", arguments)[0]
        fitting = [entry for entry in functions if _parameters((EXPORTS | BLOCKS)[entry])[:1] == [first]]
        return (fitting or functions)[0]
    return methods[0] if len(methods) == 1 else None


def _word(name: str, before: str, beside: Collection[str], strict: bool) -> str | None:
    if CALLED_OTHERWISE.search(before):
        return None
    if name in EXPORTS:
        # Beside `occupation`, `density` is the attribute of `Pairs`, and not the function.
        namesakes = [group - EXPORTS.keys() for group in ARGUMENTS + ATTRIBUTES if name in group]
        doubtful = any(strict or not group.isdisjoint(beside) for group in namesakes)
        doubtful |= strict and any(name in members for members in MEMBERS.values())
        return name if CALLED_A_FUNCTION.search(before) or not doubtful else None
    if strict or any(name in group for group in ARGUMENTS):
        return None
    entries = [f"{owner}.{name}" for owner in CLASSES if name in MEMBERS[owner]]
    entries += [entry for entry in BLOCKS if entry == f"blocks.{name}"]
    # An attribute with a plain name, such as `order`, could belong to anything.
    return entries[0] if len(entries) == 1 and ("_" in name or entries[0] in METHODS | BLOCKS) else None


def entry_of(
    text: str, *, before: str = "", beside: Collection[str] = (), owner: str = "", strict: bool = False
) -> str | None:
    """Return the name within fastdirac that `text` means, or None if there is none or it is in doubt.

    `before` is the prose that precedes the text, and `beside` has the other names in its paragraph or table. `owner` is
    the class in whose documentation it stands. With `strict`, a bare word is more likely an argument or a key, and
    counts only if it can be nothing but an export.
    """
    if not (mention := MENTION.fullmatch(text)):
        return None
    path, qualified = mention["path"], bool(mention["package"])
    if "." in path:
        return _dotted(path, qualified)
    if qualified:
        return path if path in EXPORTS else None
    if not strict and path in MEMBERS.get(owner, ()):
        return f"{owner}.{path}"
    if mention["arguments"] is not None:
        return _call(path, mention["arguments"])
    return _word(path, before, beside, strict)
