"""CirCor DigiScope: one .txt for each child, naming the recordings and describing the murmur."""

import re
from pathlib import Path

from pcgcore.errors import FormatError
from pcgcore.formats.layouts.plan import Plan
from pcgcore.formats.text import read_text

CREDIT = "Labels and states: Oliveira et al. 2022, the CirCor DigiScope dataset (ODC-By)."


def describe(plan: Plan) -> bool:
    children = [
        child for path in plan.files if path.suffix == ".txt" and path.stem.isdecimal() and (child := _read(path))
    ]
    if not children:
        return False
    plan.layout, plan.credit = "CirCor", CREDIT
    entries = {entry.files[0]: entry for entry in plan.entries}
    # A child seen in both campaigns has two IDs, and either file may name the other.
    person: dict[str, str] = {}
    for path, _, facts in children:
        ids = [path.stem, *filter(None, [facts.get("Additional ID", "").removesuffix(".0")])]
        person |= dict.fromkeys(ids, min(person.get(one, one) for one in ids))
    for path, sounds, facts in children:
        murmur = facts.get("Murmur", "")
        for site, name in sounds:
            if (entry := entries.pop(path.parent / name, None)) is None:
                plan.skipped.append(f"{name}: it is listed in {path}, but has no file.")
                continue
            entry.label, entry.patient, entry.site = murmur, person[path.stem], site
            entry.source = facts.get("Campaign", "")
            entry.fields = {key: value for key, value in facts.items() if key not in ("Murmur", "Campaign")}
            if murmur:
                elsewhere = murmur == "Present" and site not in facts.get("Murmur locations", "").split("+")
                entry.fields["Murmur at this site"] = "Absent" if elsewhere else murmur
    plan.warnings += [f"{path}: no patient's .txt file lists it, so it has no label." for path in entries]
    used = {path for entry in plan.entries for path in entry.annotations}
    stray = [path for path in plan.files if path.suffix == ".tsv" and path not in used]
    plan.warnings += [
        f"{path}: it has no recording of the same name, so its states were not imported." for path in stray
    ]
    return True


def _read(path: Path) -> tuple[Path, list[tuple[str, str]], dict[str, str]] | None:
    """Return the (site, sound file) pairs and the facts, or None for any other kind of text file."""
    try:
        text = read_text(path)
    except FormatError:
        return None
    sounds = re.findall(r"^(\w+) +\S+\.hea +(\S+\.wav)", text, re.MULTILINE)
    facts = {key.strip(): value.strip() for key, value in re.findall(r"^#([^:\n]+):(.*)$", text, re.MULTILINE)}
    return (path, sounds, {key: value for key, value in facts.items() if value not in ("", "nan")}) if sounds else None
