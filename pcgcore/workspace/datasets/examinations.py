"""An examination: one patient's heart sounds from the sites on the chest, which are read together.

A recording belongs to none if it has no patient ID, if no recording of its patient has a site, if it is an ECG, or if
the dataset says that its IDs do not stand for one person each. It is then read alone.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from sqlalchemy.orm import Session

from db import catalog
from db.memo import remembered
from pcgcore.formats.grouping import GROUPING, grouping_of
from pcgcore.formats.text import folded

# The four areas in the order in which a clinician listens, each with the words that datasets use for it.
_AREAS = {
    "A": ("aortic", "aorta", "aor", "av", "rusb"),
    "P": ("pulmonary", "pulmonic", "pul", "pv", "lusb"),
    "T": ("tricuspid", "tri", "tv", "llsb"),
    "M": ("mitral", "mit", "mv", "apex", "apical"),
}


class Site(NamedTuple):
    """One recording of an examination."""

    recording_id: int
    name: str  # as the dataset gives it
    area: str  # "A", "P", "T" or "M", or "" for anywhere else
    posture: str
    source: str


Examination = tuple[Site, ...]


def examinations_in(session: Session, dataset_id: int) -> Mapping[int, Examination]:
    """Return the examination of each recording that has one, by the recording's ID."""
    return remembered(session, ("examinations", dataset_id), lambda: _read_examinations(session, dataset_id))


def read_together(examinations: Mapping[int, Examination], ids: Iterable[int]) -> list[list[int]]:
    """Return the patients of these recordings in the order of their first one, each as the IDs of all their sites.

    A recording without an examination makes a list of its own.
    """
    patients = {}
    for recording_id in ids:
        members = [site.recording_id for site in examinations.get(recording_id, ())] or [recording_id]
        patients[members[0]] = members
    return list(patients.values())


def area_of(site: str) -> str:
    """Return "A", "P", "T" or "M" for a site such as "AV", "mitral area" or "T", and "" for any other."""
    if site.upper() in _AREAS:
        return site.upper()
    words = set(re.findall(r"[a-z]+", site.casefold()))
    areas = [area for area, names in _AREAS.items() if words.intersection(names)]
    return areas[0] if len(areas) == 1 else ""


def field_named(fields: Mapping[str, str], *names: str) -> str:
    """Return the first of these imported columns that has a value, whatever the case of its heading, or ""."""
    by_heading = {folded(heading): value for heading, value in fields.items()}
    return next((by_heading[name] for name in names if by_heading.get(name)), "")


def _read_examinations(session: Session, dataset_id: int) -> dict[int, Examination]:
    rows = [row for row in catalog.overview(session, dataset_id) if row.patient and row.kind == "pcg"]
    with_sites = {row.patient for row in rows if row.site}
    if not with_sites:
        return {}
    all_fields = catalog.fields_in(session, dataset_id)
    by_patient = defaultdict(list)
    for row in rows:
        fields = all_fields[row.id]
        if row.patient in with_sites and not grouping_of(field_named(fields, GROUPING)):
            posture = field_named(fields, "posture", "position")
            by_patient[row.patient].append(Site(row.id, row.site, area_of(row.site), posture, row.source))

    examinations = {}
    for sites in by_patient.values():
        examination = tuple(sorted(sites, key=_listening_order))
        for site in examination:
            examinations[site.recording_id] = examination
    return examinations


def _listening_order(site: Site) -> tuple[str, str, int]:
    """Go round the chest once for each visit and posture."""
    return site.source, site.posture, [*_AREAS, ""].index(site.area)
