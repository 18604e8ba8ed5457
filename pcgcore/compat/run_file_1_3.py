"""Run files of formats 1 and 2. Neither names its healthy class. In format 1, "network" is today's "network-1"."""

from collections.abc import Sequence

from pcgcore.compat import run_2
from pcgcore.segmentation.segmenters import DEFAULT_SEGMENTER, EARLIER_SEGMENTER
from pcgcore.workspace.runs.tasks.task import RunSpec


def spec(saved: RunSpec, classes: Sequence[str], file_format: int) -> RunSpec:
    """Return what the file's spec means today."""
    stored = run_2.spec(saved.model_dump(exclude={"healthy"}), classes)
    for task_or_method in (stored["task"], *stored["methods"]):
        if file_format == 1 and task_or_method["segmenter"] == DEFAULT_SEGMENTER:
            task_or_method["segmenter"] = EARLIER_SEGMENTER
    return RunSpec.model_validate(stored)
