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
    "workspace.store": ("Workspace",),
    "workspace.importing": ("import_dataset", "fetch_dataset"),
    "workspace.curating": (
        "update_recordings",
        "rename_dataset",
        "subset_dataset",
        "combine_datasets",
        "delete_dataset",
    ),
    "workspace.duplicates": ("find_duplicates",),
    "workspace.auditing": ("audit",),
    "workspace.packaging": ("package_dataset",),
    "workspace.datasets": ("list_datasets", "list_recordings", "get_recording", "configure"),
    "workspace.screening": ("screen", "refit_screener"),
    "workspace.retraining": ("retrain_segmenter",),
    "segmentation.cycles": ("cycles_of",),
    "segmentation.beats": ("detect_beats",),
    "quality.ecg": ("assess_ecg",),
    "workspace.annotating": ("annotate", "get_annotations", "get_history"),
    "workspace.label_sets": ("set_labels",),
    "workspace.queues": ("assign", "progress_of_team"),
    "workspace.agreement": ("agreement",),
    "workspace.exporting": ("export_annotations",),
    "workspace.tasks": ("Task",),
    "workspace.comparing": ("compare",),
    "workspace.reproducing": ("reproduce",),
    "evaluation.recipes": ("make_method",),
    "evaluation.parts": ("Part",),
    "workspace.runs": ("list_runs", "get_run", "get_predictions"),
    "workspace.trust": ("trust_checks",),
    "workspace.reviewing": ("describe_run",),
    "workspace.repeating": ("export_run", "repeat_run"),
    "reporting.report": ("write_report",),
    "workspace.training": ("train_model",),
    "workspace.model_files": ("load_model",),
    "workspace.predicting": ("predict",),
    "workspace.upkeep": ("check", "backup", "restore"),
    "workspace.accounts": ("add_user", "update_user", "remove_user", "revoke_sign_ins", "list_users"),
    "workspace.log": ("audit_log",),
    "workspace.erasing": ("erase_patient",),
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
