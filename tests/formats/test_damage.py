"""A few seeded cases of `python -m benchmarks.fuzz`."""

import random

import pytest

from benchmarks.fuzz import damaged, read, whole_files
from pcgcore.errors import PcgError

FILES = whole_files()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_is_read_or_is_named_in_a_clear_error(tmp_path, name):
    for other, content in FILES.items():
        (tmp_path / other).write_bytes(content)
    read(tmp_path, name)
    for case in range(40):
        (tmp_path / name).write_bytes(damaged(FILES[name], random.Random(case)))
        try:
            read(tmp_path, name)
        except PcgError as error:
            assert str(tmp_path) in str(error)
