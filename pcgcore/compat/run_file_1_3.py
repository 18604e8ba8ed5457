"""Run files of formats 1 to 3. Their "network" had other weights, and the first two name no healthy class."""

from collections.abc import Sequence

from pcgcore.compat import run_2
from pcgcore.segmentation.segmenters import DEFAULT_SEGMENTER, FIRST_SEGMENTER, SECOND_SEGMENTER
from pcgcore.workspace.runs.tasks.task import RunSpec


def spec(saved: RunSpec, classes: Sequence[str], file_format: int) -> RunSpec:
    """Return what the file's spec means today."""
    stored = saved.model_dump() if file_format == 3 else run_2.spec(saved.model_dump(exclude={"healthy"}), classes)
    for task_or_method in (stored["task"], *stored["methods"]):
        if task_or_method["segmenter"] == DEFAULT_SEGMENTER:
            task_or_method["segmenter"] = FIRST_SEGMENTER if file_format == 1 else SECOND_SEGMENTER
    return RunSpec.model_validate(stored)
