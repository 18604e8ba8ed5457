"""What the process that the servers are forked from does first, so that no server has to."""

import gc
import os
import tempfile
from pathlib import Path
from unittest import mock

import matplotlib.backends.backend_svg  # noqa: F401
import plotly.subplots  # noqa: F401
import streamlit.web.cli  # noqa: F401

import pcgcore.reporting.report
import pcgcore.workspace.demo.making
import tests.browser.forked  # noqa: F401
from pcgcore.reporting import charts
from tests.helpers import write_cohort

METHODS = ["recommended", "valve45+ga-pearson+mlp", "valve45+vae+elman", "cochleagram+pca+svm", "cochleagram+lda+rf"]

# Use each compiled loop and each library that loads lazily, once.
alone = mock.patch.dict(os.environ, PCG_PROCESSES="1", PCG_DATABASE_URL="", PCG_SCHEDULER="")
with alone, tempfile.TemporaryDirectory() as folder, pcgcore.Workspace(Path(folder, "workspace")) as workspace:
    pcgcore.import_dataset(workspace, write_cohort(Path(folder, "in"), each=1, seconds=3), name="cohort")
    pcgcore.screen(workspace, "cohort")
    charts.ranking(pcgcore.compare(workspace, "cohort", METHODS, folds=2)).to_json()
gc.collect()
gc.freeze()  # a collection in a fork would copy every page of memory that holds an object
