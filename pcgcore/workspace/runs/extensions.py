"""Add methods to a finished run, at the cost of those methods alone."""

from collections.abc import Sequence

from pcgcore.errors import MethodError, TaskError
from pcgcore.methods.method import Method, check_suits
from pcgcore.methods.recipes import for_signal
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.runs.comparisons import installed_versions, make_spec
from pcgcore.workspace.runs.notes import Topic, notes_from_stored
from pcgcore.workspace.runs.run import Run
from pcgcore.workspace.runs.run_files import run_file, start_repeat


def start_extension(workspace: Workspace, run: Run, methods: Sequence[str | Method], *, background: bool = True) -> Run:
    """Start a run with the recordings, labels, folds and methods of a finished one, and with these methods too.

    The finished run stays as it is, since a report or a link may cite it.
    """
    run.require_comparison("cannot be given more methods")
    if run.job.status != "done":
        raise TaskError(f"Run {run.id} has not finished, so no method can be added to it.")
    signal = run.spec.methods[0].features.part.signal
    names = {method.name for method in run.spec.methods}
    added = [for_signal(method, signal) for method in make_spec(run.spec.task, methods).methods]
    for method in added:
        if method.name in names:
            raise MethodError(f"Run {run.id} has {method.name} already.")
        check_suits(method, signal=signal, by_piece=run.spec.task.by_piece, classes=run.classes)

    # Figures that other code computed must not stand beside today's as if they were alike.
    is_current = run.versions == installed_versions()
    whence = "taken over from it" if is_current else "computed again, since the code has changed"
    note = (
        f"This is run {run.id} with {', '.join(method.name for method in added)} added after its scores were known. "
        f"The other methods' scores were {whence}."
    )
    saved = run_file(workspace, run.id)
    notes = notes_from_stored(saved.notes, saved.note_topics)
    changes = {
        "spec": saved.spec.model_copy(update={"methods": (*saved.spec.methods, *added)}),
        "notes": [*saved.notes, note],
        "note_topics": [*(earlier.topic for earlier in notes), Topic.GENERAL],
    }
    extends = run.id if is_current else None
    return start_repeat(workspace, saved.model_copy(update=changes), extends=extends, background=background)
