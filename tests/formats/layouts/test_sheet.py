from pcgcore.formats.layouts.detect import plan_import
from pcgcore.formats.layouts.plan import ImportOptions


def test_a_plan_tells_its_warnings_about_missing_rows_from_the_others(tmp_path):
    for name in ("a.wav", "b.wav"):
        (tmp_path / name).touch()
    (tmp_path / "labels.csv").write_text("file,label\na.wav,normal\n")
    (tmp_path / "other.csv").write_text("ward,beds\nnorth,twelve\n")

    plan = plan_import(tmp_path, ImportOptions())

    assert plan.files_without_row == ["b.wav"]
    (about_missing_row,) = plan.warnings_about_missing_rows()
    assert about_missing_row.startswith("b.wav: ")
    (other_warning,) = [line for line in plan.warnings if line != about_missing_row]
    assert "other.csv" in other_warning
    assert about_missing_row in plan.warnings
