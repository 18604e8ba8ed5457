"""Labels, patients, sites and sources read from file and folder names."""

import re

from pcgcore.errors import FormatError
from pcgcore.formats.layouts.plan import Plan

_ROLES = ("label", "patient", "source", "site")
_MOST_GAPS = 8


def apply_pattern(plan: Plan) -> list[str]:
    """Fill in what the pattern finds at the end of each path, and return the paths that it does not fit."""
    pattern, misfits = compile_pattern(plan.options.pattern), []
    for entry in plan.entries:
        origin = plan.origin(entry)
        parts = parts_of_path(pattern, origin)
        if not parts:
            misfits.append(origin)
        for name, value in parts.items():
            if name in _ROLES:
                setattr(entry, name, value)
            else:
                entry.fields[name] = value
    return misfits


def parts_of_path(pattern: re.Pattern[str], path: str) -> dict[str, str]:
    """Return what a compiled pattern finds at the end of a path, with or without its extension, by name."""
    found = pattern.search(path.rpartition(".")[0]) or pattern.search(path)
    return {name: value.strip() for name, value in found.groupdict().items()} if found else {}


def compile_pattern(text: str) -> re.Pattern[str]:
    """`{label}/{patient}_*`: a name in braces takes that part, and `*` passes over one. Neither crosses a folder."""
    pieces = re.split(r"(\{[^{}]*\}|\*)", text.strip().replace("\\", "/").strip("/"))
    names = [piece[1:-1].strip().lower() for piece in pieces[1::2] if piece != "*"]
    if not names or len(set(names)) < len(names) or not all(name.isidentifier() for name in names):
        raise FormatError(f"The pattern {text!r} needs names in braces, each once, as in {{label}}/{{patient}}_*.")
    if len(pieces) // 2 > _MOST_GAPS or "" in pieces[2:-1:2]:
        raise FormatError(
            f"The pattern {text!r} may have {_MOST_GAPS} gaps at most, with a character between every two."
        )
    parts, wanted = [], iter(names)
    for at in range(1, len(pieces), 2):
        gap = "[^/]*?" if pieces[at] == "*" else f"(?P<{next(wanted)}>[^/]+?)"
        # Each gap but the last stops at the first fit, which keeps the search linear.
        parts.append(
            f"(?>{gap}{re.escape(pieces[at + 1])})" if at + 2 < len(pieces) else gap + re.escape(pieces[at + 1])
        )
    return re.compile(f"(?:^|/){re.escape(pieces[0])}{''.join(parts)}$", re.IGNORECASE)
