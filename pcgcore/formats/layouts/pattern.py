"""Labels, patients, sites and sources read from file and folder names.

A pattern such as `{label}/{patient}_*` is fixed text with gaps in it. A name in braces takes that part of the path,
and `*` passes over a part. No gap crosses a folder.
"""

import re

from pcgcore.errors import FormatError
from pcgcore.formats.layouts.plan import ENTRY_ROLES, Plan

_GAP = re.compile(r"(\{[^{}]*\}|\*)")
_MOST_GAPS = 8


def apply_pattern(plan: Plan) -> list[str]:
    """Fill in what the pattern finds at the end of each path, and return the paths that it does not fit."""
    pattern = compile_pattern(plan.options.pattern)
    misfits = []
    for entry in plan.entries:
        origin = plan.origin(entry)
        parts = parts_of_path(pattern, origin)
        if not parts:
            misfits.append(origin)
        for name, value in parts.items():
            if name in ENTRY_ROLES:
                setattr(entry, name, value)
            else:
                entry.fields[name] = value
    return misfits


def parts_of_path(pattern: re.Pattern[str], path: str) -> dict[str, str]:
    """Return what a compiled pattern finds at the end of a path, by name, or {} if it does not fit.

    The pattern may leave out the path's extension.
    """
    without_extension, _, _ = path.rpartition(".")
    match = pattern.search(without_extension) or pattern.search(path)
    if not match:
        return {}
    return {name: value.strip() for name, value in match.groupdict().items()}


def compile_pattern(text: str) -> re.Pattern[str]:
    """Return a pattern as a regular expression with a group for each name, or raise FormatError."""
    pieces = _GAP.split(text.strip().replace("\\", "/").strip("/"))
    # The pieces alternate, and both the first and the last are fixed text, which may be empty.
    fixed_texts = pieces[0::2]
    gaps = pieces[1::2]

    names = [_gap_name(gap) for gap in gaps if gap != "*"]
    has_repeats = len(set(names)) < len(names)
    if not names or has_repeats or not all(name.isidentifier() for name in names):
        raise FormatError(f"The pattern {text!r} needs names in braces, each once, as in {{label}}/{{patient}}_*.")
    between_gaps = fixed_texts[1:-1]
    if len(gaps) > _MOST_GAPS or "" in between_gaps:
        raise FormatError(
            f"The pattern {text!r} may have {_MOST_GAPS} gaps at most, with a character between every two."
        )

    expression = "(?:^|/)" + re.escape(fixed_texts[0])
    for gap, text_after in zip(gaps[:-1], between_gaps, strict=True):
        # In an atomic group the gap stops at the first fit, which keeps the search linear.
        expression += f"(?>{_gap_expression(gap)}{re.escape(text_after)})"
    expression += _gap_expression(gaps[-1]) + re.escape(fixed_texts[-1]) + "$"
    return re.compile(expression, re.IGNORECASE)


def _gap_name(gap: str) -> str:
    return gap.strip("{}").strip().lower()


def _gap_expression(gap: str) -> str:
    if gap == "*":
        return "[^/]*?"
    return f"(?P<{_gap_name(gap)}>[^/]+?)"
