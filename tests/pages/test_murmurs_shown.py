from pathlib import Path

import numpy as np
import pytest
import soundfile
from streamlit.testing.v1 import AppTest

from pcgcore import import_dataset, list_murmurs
from tests.helpers import write_sound

BROWSE = Path(__file__).parents[2] / "pages/data/browse.py"


@pytest.mark.slow
def test_browse_gives_no_probability_for_an_unsure_answer(workspace, draw, tmp_path):
    write_sound(tmp_path / "in/ill.wav", "MR")
    soundfile.write(tmp_path / "in/noise.wav", np.random.default_rng(0).normal(0, 0.1, 12_000), 2000)
    import_dataset(workspace, tmp_path / "in", name="two", synthetic=True)
    list_murmurs(workspace, "two")
    table = draw(AppTest.from_file(BROWSE)).dataframe[-1].value.set_index("detected_murmur")
    assert table["detected_probability"].notna().to_dict() == {"present": True, "unsure": False}
