"""A dataset that `pcg package` wrote: a folder with a sheet, which also has checksums and a description."""

from pydantic import BaseModel, ValidationError

from pcgcore.formats.checksums import CHECKSUMS, read_checksums
from pcgcore.formats.layouts.plan import Plan

DESCRIPTION = "pcg-dataset.json"


class Description(BaseModel):
    format: int = 1
    synthetic: bool = False
    credit: str = ""
    labels: dict[str, tuple[str, ...]] = {}


def describe(plan: Plan) -> None:
    for path in (path for path in plan.files if path.name == DESCRIPTION):
        try:
            about = Description.model_validate_json(path.read_bytes())
        except ValidationError:
            plan.warnings.append(f"{path}: it is damaged, and was not used.")
            continue
        plan.layout = "packaged dataset"
        plan.credit = about.credit
        plan.synthetic = about.synthetic
        plan.label_set = about.labels
        if (sums := path.with_name(CHECKSUMS)).exists():
            plan.checksums |= {path.parent / name: digest for name, digest in read_checksums(sums.read_bytes()).items()}
