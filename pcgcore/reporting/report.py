"""One self-contained HTML file about a run."""

from contextlib import suppress
from html import escape
from pathlib import Path

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from pcgcore.errors import WorkspaceError
from pcgcore.evaluation.protocols import PROTOCOLS, WITH_FOLDS
from pcgcore.evaluation.scores import Scores
from pcgcore.formats.tables import csv_text
from pcgcore.reporting import charts
from pcgcore.reporting.tables import latex_table
from pcgcore.workspace.core.audit_log import note_export
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.runs.notes import Topic, texts_of
from pcgcore.workspace.runs.results import get_predictions, get_run, paired_tests_of
from pcgcore.workspace.runs.review import get_comments
from pcgcore.workspace.runs.run import Run
from pcgcore.workspace.runs.run_files import export_run
from pcgcore.workspace.runs.trust import trust_checks

_STYLE = """
body { max-width: 1000px; margin: 2em auto; padding: 0 1em; font: 15px/1.5 system-ui, sans-serif; color: #222 }
table { display: block; overflow-x: auto; border-collapse: collapse; font-size: 13px }
th, td { padding: 3px 7px; border: 0; border-bottom: 1px solid #ddd; text-align: left }
.figures { display: grid; grid-template-columns: 1fr 1fr } pre { white-space: pre-wrap }"""


def write_report(workspace: Workspace, run: int, out: str | Path) -> list[Path]:
    """Write a run's report and tables into a folder.

    Parameters
    ----------
    workspace : Workspace
        Where the run is stored.
    run : int
        Its number.
    out : str or Path
        The folder, which is made if need be.

    Returns
    -------
    list of Path
        report.html, which stands alone; the leaderboard as LaTeX; the leaderboard, predictions and paired tests as
        CSV; and run.json, unless the run's recordings have been deleted.

    Raises
    ------
    PcgError
        If there is no such run, or it has no result.

    Examples
    --------
    >>> [path.name for path in pcg.write_report(workspace, 1, "report")]
    ['report.html', 'leaderboard.tex', 'leaderboard.csv', 'predictions.csv', 'tests.csv', 'run.json']
    """
    stored_run = get_run(workspace, run)
    texts = {"report.html": report_html(workspace, stored_run), "leaderboard.tex": latex_table(stored_run)}
    tables = {
        "leaderboard.csv": stored_run.leaderboard(),
        "predictions.csv": get_predictions(workspace, run),
        "tests.csv": paired_tests_of(workspace, run),
    }
    for name, table in tables.items():
        texts[name] = csv_text(list(table.columns), table.itertuples(index=False))
    note_export(workspace, stored_run.dataset, f"the report and predictions of run {run}")
    folder = Path(out)
    folder.mkdir(parents=True, exist_ok=True)
    written = []
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
        written.append(folder / name)
    with suppress(WorkspaceError):  # its dataset is gone, so it cannot be repeated
        export_run(workspace, run, folder / "run.json")
        written.append(folder / "run.json")
    return written


def report_html(workspace: Workspace, run: Run) -> str:
    """Return the report as one HTML page that loads nothing from elsewhere."""
    best = run.best
    if not best:
        raise WorkspaceError(f"Run {run.id} has no result to report.")
    predictions = get_predictions(workspace, run.id, method=best["method"])
    checks = [f"{check.level.upper()}: {check.topic}. {check.text}" for check in trust_checks(workspace, run)]
    overview = [charts.ranking(run)]
    overview += [charts.heat_map(grid, features) for features, grid in charts.grids(run).items()]
    comments = [
        f"{comment.author}, {comment.created_at:%Y-%m-%d}: {comment.text}"
        for comment in get_comments(workspace, run.id)
    ]
    versions = [f"{name} {number}" for name, number in run.versions.items()]
    settings = (
        f"<details><summary>Every setting</summary><pre>{escape(run.spec.model_dump_json(indent=1))}</pre></details>"
    )
    sections = {
        "Can the scores be believed?": _list(checks),
        "Methods": f"<p>{escape(methods_paragraph(run))}</p>",
        "Data": _table(_data_table(run, predictions)) + _list(run.notes),
        "Results": _figures(overview) + _table(_results_table(run)),
        f"The best method: {best['method']}": _method_figures(run, best, predictions),
        "Failures": _list([f"{method}: {error}" for method, error in run.failures.items()]),
        "Comments": _list(comments),
        "Versions and settings": _list(versions) + settings,
    }
    head = f'<meta charset="utf-8"><title>{escape(run.heading)}</title><style>{_STYLE}</style>'
    head += f"<script>{get_plotlyjs()}</script>"
    body = f"<h1>{escape(run.heading)}</h1>"
    body += f"<p>{run.created_at:%Y-%m-%d}. PCG Workbench is for research, not diagnosis.</p>"
    for title, content in sections.items():
        if content:
            body += f"<h2>{escape(title)}</h2>{content}"
    return f'<!doctype html><html lang="en"><head>{head}</head><body>{body}</body></html>'


def methods_paragraph(run: Run) -> str:
    """Return what was done, as a paragraph for a paper's methods section."""
    spec, task = run.spec, run.spec.task
    sentences = [
        f"We scored {run.baselines[0]['n']:,} {task.unit}s of {spec.test_dataset or run.title} in the classes "
        f"{', '.join(run.classes)} (labels: {task.labels_from})."
    ]
    if spec.methods[0].features.part.signal == "pcg":
        cut_by = f"the {', '.join(spec.segmenters())} segmenter"
        if task.states == "reference":
            cut_by += ", or by the reference states"
        sentences.append(f"Cardiac cycles were cut by {cut_by}.")
    if spec.test_dataset:
        sentences.append(f"Training was on {run.title}.")
    sentences += texts_of(run.remarks, Topic.TEST_SET_RULE)
    sentences.append(f"We compared {', '.join(method.name for method in spec.methods)}.")

    protocol = spec.protocol
    if spec.protocol in WITH_FOLDS:
        protocol += f" in {spec.folds} folds"
    if spec.repeats > 1:
        protocol += f", repeated {spec.repeats} times"
    sentences.append(f"The protocol was {protocol}, with seed {spec.seed}: {PROTOCOLS[spec.protocol].lower()}.")
    if run.warning:
        sentences.append(run.warning)
    fitting = "Scalers, reducers and classifiers were fitted on the training sets only"
    if any(method.grid for method in spec.methods):
        fitting += ", and settings were tuned in inner folds of them"
    sentences += [f"{fitting}.", run.how_computed]
    return " ".join(sentences)


def _data_table(run: Run, predictions: pd.DataFrame) -> pd.DataFrame:
    folds_in_a_repeat = predictions["fold"].max() // run.spec.repeats
    first_repeat = predictions[predictions["fold"] <= folds_in_a_repeat]
    counts = first_repeat.groupby(["source", "label"]).agg(tested=("fold", "size"), patients=("group", "nunique"))
    return counts.reset_index()


def _method_figures(run: Run, scores: Scores, predictions: pd.DataFrame) -> str:
    figures = [
        charts.confusion(scores["confusion"], run.classes),
        charts.roc_curves(predictions, run.classes),
        charts.precision_recall(predictions, run.classes),
        charts.calibration(predictions, run.classes),
    ]
    if len(scores["by_source"]) > 1:
        figures.append(charts.by_source(scores["by_source"]))
    return f'<div class="figures">{_figures(figures)}</div>'


def _results_table(run: Run) -> pd.DataFrame:
    board = run.leaderboard()
    leading = {"score": run.measure_name, "score_low": "interval low", "score_high": "interval high"}
    others = ("balanced_accuracy", "mean_of_sources", "accuracy", "sensitivity", "specificity", "auc", "f1", "mcc")
    shown = [name for name in (*others, "weighted_accuracy", "cost") if name in board and name != run.measure]
    table = board[["method", *leading, *shown, "as_good_as_best", "baseline"]]
    return table.rename(columns=leading | {"balanced_accuracy": "pooled", "as_good_as_best": "not told from best"})


def _list(items: list[str]) -> str:
    if not items:
        return ""
    entries = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f"<ul>{entries}</ul>"


def _table(table: pd.DataFrame) -> str:
    titled = table.rename(columns=lambda name: name.replace("_", " "))
    return titled.to_html(index=False, escape=True, border=0, float_format="{:.3f}".format, na_rep="")


def _figures(figures: list[go.Figure]) -> str:
    html = ""
    for figure in figures:
        figure.update_layout(template="plotly_white")
        html += figure.to_html(full_html=False, include_plotlyjs=False, config={"displayModeBar": False})
    return html
