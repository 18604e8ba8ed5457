"""The tutorials' commands and their script run as they are written, on the synthetic demo."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from pcgcore import get_run
from pcgcore.cli.main import app

TUTORIALS = Path(__file__).parents[2] / "docs" / "tutorials"


@pytest.fixture
def follow(demo_workspace, tmp_path, monkeypatch):
    """Runs the commands in a tutorial's `sh` blocks, and returns all that they print."""
    monkeypatch.chdir(tmp_path)

    def run_commands(tutorial):
        blocks = re.findall(r"^```sh\n(.*?)^```", (TUTORIALS / tutorial).read_text(), re.MULTILINE | re.DOTALL)
        printed = ""
        for line in "".join(blocks).splitlines():
            program, *arguments = shlex.split(line)
            assert program == "pcg"
            if arguments == ["demo"]:
                arguments.append("--no-serve")
            result = CliRunner().invoke(app, arguments, catch_exceptions=False)
            assert result.exit_code == 0, (line, result.output)
            printed += result.output
        return printed

    return run_commands


def test_annotating_a_first_patient(follow):
    follow("annotate.md")
    assert list(Path("my-annotations").glob("*.csv"))


def test_comparing_methods(follow, demo_workspace):
    assert "Imported 160 recordings into clinic" in follow("compare.md")
    run = get_run(demo_workspace, 2)
    assert (run.dataset, len(run.results)) == ("clinic", 2)
    assert list(Path("report").glob("*.html"))


def test_reviewing_a_result(follow, demo_workspace):
    printed = follow("review.md")
    assert "caution,Some classes have few patients" in printed and "\nleak," not in printed
    original, repeated = (get_run(demo_workspace, number).leaderboard() for number in (1, 2))
    assert original["score"].tolist() == repeated["score"].tolist()
    assert original["score"].iloc[0] > 0.9


def test_the_science_packages_alone(tmp_path):
    variables = runpy.run_path(str(TUTORIALS / "science_packages.py"))
    assert (variables["quality"].verdict, variables["noise_quality"].verdict) == ("good", "poor")
    assert variables["score"] > 0.9
    assert not (tmp_path / "workspace").exists()
