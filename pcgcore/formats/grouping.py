"""How a dataset says that its patient IDs do not stand for exactly one person each.

A recording's column "grouping" holds one of the two words below. Folds keep the recordings of one ID together either
way; what changes is what a run may claim.
"""

GROUPING = "grouping"
COARSER = "coarser"  # one ID may cover several people: safe for folds, but no count of patients
FINER = "finer"  # one person may have several IDs, and so may still be on both sides of a split

GROUPINGS = {
    "": "Each ID is one patient",
    COARSER: "Coarser: one ID may cover several people",
    FINER: "Finer: one person may have several IDs",
}


def grouping_of(cell: str) -> str:
    """Return COARSER, FINER or "" for a value of the column, such as "Finer than patients"."""
    for grouping in (COARSER, FINER):
        if cell.casefold().startswith(grouping):
            return grouping
    return ""
