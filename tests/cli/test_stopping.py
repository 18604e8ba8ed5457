from pcgcore.workspace.curation import screening
from tests.helpers import pcg


def test_ctrl_c_names_the_job_to_resume(cohort, monkeypatch):
    def press_ctrl_c(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(screening, "quality_of", press_ctrl_c)
    assert "`pcg resume 2`" in pcg("screen", cohort, ok=False).stderr
