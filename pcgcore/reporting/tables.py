"""A run's tables, for papers."""

import re

from pcgcore.workspace.runs import Run

_SPECIAL = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
}


def latex_table(run: Run) -> str:
    """The leaderboard as a booktabs table. Bold marks the methods that cannot be told from the best."""
    lines = []
    for row in run.leaderboard().itertuples():
        name = rf"\textbf{{{_escaped(row.method)}}}" if row.as_good_as_best else _escaped(row.method)
        scores = [
            f"{value:.3f}" for value in (row.accuracy, row.sensitivity, row.specificity, row.auc, row.f1, row.mcc)
        ]
        lines.append(
            " & ".join(
                [name, f"{row.balanced_accuracy:.3f} ({row.interval_low:.3f}--{row.interval_high:.3f})", *scores]
            )
            + r" \\"
        )
    caption = (
        f"{run.title}, protocol {run.spec.protocol}. Bold: not distinguishable from the best. {run.warning}".strip()
    )
    head = r"Method & Balanced accuracy (95\% interval) & Accuracy & Sensitivity & Specificity & AUC & F1 & MCC \\"
    opening = [
        r"\begin{table}",
        rf"\caption{{{_escaped(caption)}}}",
        r"\begin{tabular}{lrrrrrrr}",
        r"\toprule",
        head,
        r"\midrule",
    ]
    return "\n".join([*opening, *lines, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])


def _escaped(text: str) -> str:
    return re.sub(r"[\\~^<>\[&%$#_{}]", lambda found: _SPECIAL.get(found[0], "\\" + found[0]), text)
