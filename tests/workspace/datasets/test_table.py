import pcgcore as pcg
from db import catalog, models
from pcgcore.quality.verdict import GOOD_FROM
from pcgcore.workspace.core.store import transaction


def test_a_strict_threshold_is_the_reason_only_where_the_screener_found_no_fault(workspace, cohort):
    ids = pcg.list_recordings(workspace, cohort)["id"].tolist()
    screenings = [
        models.Screening(recording_id=recording_id, screener="", score=score, reason="As screened", indices={})
        for recording_id, score in zip(ids, [GOOD_FROM - 0.01, GOOD_FROM, 0.95], strict=False)
    ]
    with transaction(workspace, write=True) as session:
        catalog.replace_screenings(session, screenings)
    pcg.configure(workspace, cohort, poor_below=0.9)
    table = pcg.list_recordings(workspace, cohort).head(4)
    assert table["verdict"].tolist() == ["poor", "poor", "good", ""]
    assert table["reason"].tolist() == ["As screened", "Its score is under this dataset's threshold", "As screened", ""]
