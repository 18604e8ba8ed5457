"""One self-contained HTML file about a run."""

from html import escape
from pathlib import Path

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from pcgcore.errors import WorkspaceError
from pcgcore.evaluation.protocols import PROTOCOLS
from pcgcore.formats.tables import csv_text
from pcgcore.reporting import charts
from pcgcore.reporting.tables import latex_table
from pcgcore.workspace.core.audit_log import note_export
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.runs.execution import segmenter_of
from pcgcore.workspace.runs.results import Run, get_predictions, get_run, paired_tests_of
from pcgcore.workspace.runs.review import get_comments
from pcgcore.workspace.runs.run_files import export_run
from pcgcore.workspace.runs.trust import trust_checks

_STYLE = """
body { max-width: 1000px; margin: 2em auto; padding: 0 1em; font: 15px/1.5 system-ui, sans-serif; color: #222 }
table { display: block; overflow-x: auto; border-collapse: collapse; font-size: 13px }
th, td { padding: 3px 7px; border: 0; border-bottom: 1px solid #ddd; text-align: left }
.figures { display: grid; grid-template-columns: 1fr 1fr } pre { white-space: pre-wrap }"""


def write_report(workspace: Workspace, run: int, out: str | Path) -> list[Path]:
    """Write report.html, the tables as CSV and LaTeX, and run.json into the folder `out`."""
    found, folder = get_run(workspace, run), Path(out)
    tables = {
        "leaderboard": found.leaderboard(),
        "predictions": get_predictions(workspace, run),
        "tests": paired_tests_of(workspace, run),
    }
    texts = {"report.html": report_html(workspace, found), "leaderboard.tex": latex_table(found)}
    texts |= {
        f"{name}.csv": csv_text(list(table.columns), table.itertuples(index=False)) for name, table in tables.items()
    }
    note_export(workspace, found.dataset, f"the report and predictions of run {run}")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
    try:
        export_run(workspace, run, folder / "run.json")
    except WorkspaceError:  # its dataset is gone, so it cannot be repeated
        return [folder / name for name in texts]
    return [folder / name for name in (*texts, "run.json")]


def report_html(workspace: Workspace, run: Run) -> str:
    if not run.best:
        raise WorkspaceError(f"Run {run.id} has no result to report.")
    best = get_predictions(workspace, run.id, method=run.best["method"])
    counts = (
        best[best["fold"] <= best["fold"].max() // run.spec.repeats]
        .groupby(["source", "label"])
        .agg(tested=("fold", "size"), patients=("group", "nunique"))
    )
    figures = [
        charts.confusion(run.best["confusion"], run.classes),
        *(draw(best, run.classes) for draw in (charts.roc_curves, charts.precision_recall, charts.calibration)),
    ]
    figures += [charts.by_source(run.best["by_source"])] if len(run.best["by_source"]) > 1 else []
    grids = [charts.heat_map(grid, features) for features, grid in charts.grids(run).items()]
    sections = {
        "Can the scores be believed?": _list(
            [f"{check.level.upper()}: {check.topic}. {check.text}" for check in trust_checks(workspace, run)]
        ),
        "Methods": f"<p>{escape(methods_paragraph(run))}</p>",
        "Data": _table(counts.reset_index()) + _list(run.notes),
        "Results": _figures([charts.ranking(run), *grids]) + _table(_results_table(run)),
        f"The best method: {run.best['method']}": f'<div class="figures">{_figures(figures)}</div>',
        "Failures": _list([f"{method}: {error}" for method, error in run.failures.items()]),
        "Comments": _list(
            [f"{one.author}, {one.created_at:%Y-%m-%d}: {one.text}" for one in get_comments(workspace, run.id)]
        ),
        "Versions and settings": _list([f"{name} {number}" for name, number in run.versions.items()])
        + f"<details><summary>Every setting</summary><pre>{escape(run.spec.model_dump_json(indent=1))}</pre></details>",
    }
    body = "".join(f"<h2>{escape(title)}</h2>{content}" for title, content in sections.items() if content)
    head = f'<meta charset="utf-8"><title>{escape(run.heading)}</title><style>{_STYLE}</style>'
    head += f"<script>{get_plotlyjs()}</script>"
    opening = (
        f"<h1>{escape(run.heading)}</h1><p>{run.created_at:%Y-%m-%d}. PCG Workbench is for research, not diagnosis.</p>"
    )
    return f'<!doctype html><html lang="en"><head>{head}</head><body>{opening}{body}</body></html>'


def methods_paragraph(run: Run) -> str:
    spec, task = run.spec, run.spec.task
    segmenters = ", ".join(
        dict.fromkeys(segmenter_of(method, spec) for method in spec.methods if method.features.part.signal == "pcg")
    )
    folds = f" in {spec.folds} folds" * (
        spec.protocol in ("grouped", "shuffled")
    ) + f", repeated {spec.repeats} times" * (spec.repeats > 1)
    sentences = [
        f"We scored {run.baselines[0]['n']:,} {task.unit}s of {spec.test_dataset or run.title} in the classes "
        f"{', '.join(run.classes)} (labels: {task.labels_from}).",
        f"Cardiac cycles were cut by the {segmenters} "
        f"segmenter{', or by the reference states' * (task.states == 'reference')}." * bool(segmenters),
        f"Training was on {run.title}." * bool(spec.test_dataset),
        *(note for note in run.notes if note.startswith("The test set is the")),
        f"We compared {', '.join(method.name for method in spec.methods)}.",
        f"The protocol was {spec.protocol}{folds}, with seed {spec.seed}: {PROTOCOLS[spec.protocol].lower()}. "
        f"{run.warning}",
        "Scalers, reducers and classifiers were fitted on the training sets only"
        + ", and settings were tuned in inner folds of them" * any(method.grid for method in spec.methods)
        + ".",
        run.how_computed,
    ]
    return " ".join(" ".join(sentences).split())


def _results_table(run: Run) -> pd.DataFrame:
    board = run.leaderboard()
    leading = {"score": run.measure_name, "score_low": "interval low", "score_high": "interval high"}
    others = ("balanced_accuracy", "mean_of_sources", "accuracy", "sensitivity", "specificity", "auc", "f1", "mcc")
    shown = [name for name in (*others, "weighted_accuracy") if name in board and name != run.measure]
    table = board[["method", *leading, *shown, "as_good_as_best", "baseline"]]
    return table.rename(columns=leading | {"balanced_accuracy": "pooled", "as_good_as_best": "not told from best"})


def _list(items: list[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>" if items else ""


def _table(table: pd.DataFrame) -> str:
    return table.rename(columns=lambda name: name.replace("_", " ")).to_html(
        index=False, escape=True, border=0, float_format="{:.3f}".format, na_rep=""
    )


def _figures(figures: list[go.Figure]) -> str:
    plain = (figure.update_layout(template="plotly_white") for figure in figures)
    return "".join(
        figure.to_html(full_html=False, include_plotlyjs=False, config={"displayModeBar": False}) for figure in plain
    )
