"""20 simulated readers make 10,000 edits through the real server, signed in, while it runs a comparison.

With PCG_DATABASE_URL, it uses that empty PostgreSQL database.
"""

import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from uuid import uuid4

import numpy as np
import requests

import pcgcore as pcg
from benchmarks.cohorts import write_large_cohort
from benchmarks.common import measured, scratch_workspace, show
from pcgcore.workspace.core.jobs import get_job
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.datasets.lookup import all_recordings
from pcgcore.workspace.runs.comparisons import make_spec, start_comparison
from tests.browser.driver import PASSWORD, Server
from tests.helpers import eventually

READERS, EDITS = 20, 500
METHODS = ["valve45+pca+svm", "cochleagram+lda+knn", "cochleagram+pca+rf"]


class Reader:
    """Saves as the editor does, but with no pause, and with no second try."""

    def __init__(self, url: str, name: str) -> None:
        self.url, self.name, self.session = url, name, requests.Session()
        self.session.post(f"{url}/signin", {"name": name, "password": PASSWORD}, allow_redirects=False)

    def edit(self, recording: int, comment: str) -> int:
        edit = {"id": uuid4().hex, "part": "comment", "base": None, "content": comment}
        return self.session.post(f"{self.url}/_editor/recordings/{recording}/edits", json=edit, timeout=90).status_code


def serving(workspace: Workspace) -> Server:
    command = (sys.executable, "-m", "pcgcore", "serve", "--workspace", str(workspace.path), "--port")
    return Server(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def comments(workspace: Workspace, dataset: str) -> Counter[tuple[str, str]]:
    changes = (change for one in all_recordings(workspace, dataset) for change in pcg.get_history(workspace, one))
    return Counter((change.author, change.value) for change in changes if change.part == "comment")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, scratch_workspace() as workspace:
        pcg.import_dataset(workspace, write_large_cohort(Path(folder, "in"), 300, seconds=5), name="c", synthetic=True)
        names = [f"simulated reader {number}" for number in range(READERS)]
        for name in names:
            pcg.add_user(workspace, name, ["clinician"], password=PASSWORD, datasets=["c"])
        job = start_comparison(workspace, make_spec("c", METHODS, repeats=100)).job

        def work(reader: Reader) -> list[tuple[int, float]]:
            timed = ((time.perf_counter(), reader.edit(1 + number % 300, str(number))) for number in range(EDITS))
            return [(status, time.perf_counter() - began) for began, status in timed]

        with serving(workspace) as server:
            readers = [Reader(server.url, name) for name in names]
            eventually(lambda: get_job(workspace, job.id).status == "running")
            with measured() as cost, ThreadPoolExecutor(READERS) as pool:
                statuses, waits = np.concatenate(list(pool.map(work, readers))).T
            status = get_job(workspace, job.id).status
        stored = comments(workspace, "c")
    once = sum(stored[name, str(number)] == 1 for name in names for number in range(EDITS))
    show(
        ("edits", "refused", "stored once", "seconds", "median wait, s", "longest, s", "the comparison at the end"),
        [(len(waits), int((statuses != 200).sum()), once, cost.seconds, np.median(waits), waits.max(), status)],
    )


if __name__ == "__main__":
    main()
