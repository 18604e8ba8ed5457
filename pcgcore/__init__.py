"""PCG Workbench as a library. The names here are the public API (docs/python.md); all else may change."""

from importlib import import_module
from typing import Any

from pcgcore.version import __version__ as __version__

# Loaded on first use, so that the science packages work without the database, and `pcg --help` is quick.
_HOMES = {
    "errors": ("PcgError",),
    "spans": ("Span",),
    "formats.audio": ("read_audio",),
    "segmentation.segmenters": ("segment",),
    "quality.verdict": ("assess",),
    "workspace.core.store": ("Workspace",),
    "workspace.curation.imports": ("import_dataset", "fetch_dataset"),
    "workspace.curation.dataset_changes": (
        "update_recordings",
        "rename_dataset",
        "subset_dataset",
        "combine_datasets",
        "delete_dataset",
    ),
    "workspace.datasets.duplicates": ("find_duplicates",),
    "workspace.curation.dataset_audit": ("audit",),
    "workspace.curation.packages": ("package_dataset",),
    "workspace.datasets.lookup": ("list_datasets", "list_recordings", "get_recording", "configure"),
    "workspace.curation.screening": ("screen", "refit_screener"),
    "workspace.models.segmenter_training": ("retrain_segmenter",),
    "segmentation.cycles": ("cycles_of",),
    "segmentation.beats": ("detect_beats",),
    "quality.ecg": ("assess_ecg",),
    "workspace.annotations.edits": ("annotate", "get_annotations", "get_history"),
    "workspace.annotations.label_sets": ("set_labels",),
    "workspace.annotations.queues": ("assign", "progress_of_team"),
    "workspace.annotations.agreement": ("agreement",),
    "workspace.annotations.exports": ("export_annotations",),
    "workspace.runs.tasks": ("Task",),
    "workspace.runs.comparisons": ("compare",),
    "workspace.runs.reproductions": ("reproduce",),
    "methods.recipes": ("make_method",),
    "methods.parts": ("Part",),
    "workspace.runs.results": ("list_runs", "get_run", "get_predictions"),
    "workspace.runs.trust": ("trust_checks",),
    "workspace.runs.review": ("describe_run",),
    "workspace.runs.run_files": ("export_run", "repeat_run"),
    "reporting.report": ("write_report",),
    "workspace.models.training": ("train_model",),
    "workspace.models.model_files": ("load_model",),
    "workspace.models.prediction": ("predict",),
    "workspace.server.backups": ("check", "backup", "restore"),
    "workspace.server.accounts": ("add_user", "update_user", "remove_user", "revoke_sign_ins", "list_users"),
    "workspace.core.audit_log": ("audit_log",),
    "workspace.server.erasure": ("erase_patient",),
    "workspace.demo": ("make_demo",),
}
__all__ = [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
