"""PhysioNet 2016's appendix, on a synthetic dataset in that layout."""

import pytest

import pcgcore as pcg
from tests.helpers import write_sound

APPENDIX = """\
Challenge record name,Database,Original record name,Class (-1=normal 1=abnormal),Gender,Age (year),Subject ID,\
# Raw record,Transducer site on body,Recording state
a0001,training-a,C45S1,1,,,,,Left of apex ,
a0002,training-a,C45S3b,-1,,,,,,
b0001,training-b,S98f2_data,1,M,,98,,,
e00001,training-e,e01430,1,F,64,,7,,Rest
e00002,training-e,e01431,-1,M,25,,7,,after step climbing
e00003,training-e,e01432,1,F,64,,7,,Rest
"""
LABELS = {"a0001": 1, "a0002": -1, "b0001": 1, "e00001": 1, "e00002": -1, "e00003": 1, "e00004": -1}
PATIENTS = ["a-C45", "a-C45", "b-98", "e-A7", "e-N7", "e-A7", ""]


@pytest.fixture
def folder(tmp_path):
    for seed, (name, label) in enumerate(LABELS.items()):
        home = tmp_path / "in" / f"training-{name[0]}"
        write_sound(home / f"{name}.wav", seed=seed, seconds=1)
        with (home / "REFERENCE.csv").open("a") as reference:
            reference.write(f"{name},{label}\n")
    return tmp_path / "in"


@pytest.mark.parametrize(
    "name", ["Online Appendix_training set.csv", "Online_Appendix_training_set.csv", "online%20appendix.CSV", "x.csv"]
)
def test_the_appendix_is_read_under_any_name(workspace, folder, name):
    (folder / name).write_text(APPENDIX)
    assert pcg.import_dataset(workspace, folder, name="p").warnings == []
    table = pcg.list_recordings(workspace, "p", fields=True)
    assert table["patient"].tolist() == PATIENTS
    assert table["grouping"].tolist() == ["coarser", "coarser", "", "finer", "finer", "finer", ""]
    assert table.loc[4, ["Age", "Sex", "Recording state"]].tolist() == ["25", "M", "after step climbing"]
    assert table["site"][0] == "Left of apex"


def test_an_earlier_import_takes_the_appendix_up_when_it_is_imported_again(workspace, folder):
    (warning,) = pcg.import_dataset(workspace, folder, name="p").warnings
    assert "Appendix" in warning and "not found" in warning
    (folder / "appendix.csv").write_text(APPENDIX.replace(",", ";").replace(";7;", ";7,0;"), encoding="utf-16")
    report = pcg.import_dataset(workspace, folder, name="p")
    assert (report.imported, report.updated) == (0, 6)
    assert pcg.list_recordings(workspace, "p")["patient"].tolist() == PATIENTS
