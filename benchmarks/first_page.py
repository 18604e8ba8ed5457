"""The time from `make run` in a fresh clone to the first page, here and at an earlier commit.

    python -m benchmarks.first_page [COMMIT]

It needs the package index, and port 8501. Both installs use the same cache of downloads.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Error, Page, sync_playwright

from benchmarks.common import show
from benchmarks.releases import THIS_RELEASE
from tests.browser.driver import launch


def main() -> None:
    with sync_playwright() as playwright:
        page = launch(playwright).new_page()
        rows = [(commit, _seconds(page, commit)) for commit in (sys.argv[1] if sys.argv[1:] else "d0e2850", "main")]
    show(("commit", "seconds to the first page"), rows)


def _seconds(page: Page, commit: str) -> float:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        clone = Path(scratch, "clone")
        subprocess.run(["git", "clone", "--quiet", THIS_RELEASE, clone], check=True)
        subprocess.run(["git", "checkout", "--quiet", commit], cwd=clone, check=True)
        environment = os.environ | {"PCG_WORKSPACE": str(Path(scratch, "workspace")), "PYTHONPATH": ""}
        began = time.perf_counter()
        with subprocess.Popen(["make", "--silent", "run"], cwd=clone, env=environment, start_new_session=True) as make:
            while make.poll() is None:
                try:
                    page.goto("http://127.0.0.1:8501")
                except Error:
                    time.sleep(0.5)
                    continue
                page.get_by_role("heading", name="PCG Workbench").wait_for(timeout=120_000)
                seconds = time.perf_counter() - began
                os.killpg(make.pid, signal.SIGTERM)
                return seconds
    sys.exit(f"`make run` failed at {commit}.")


if __name__ == "__main__":
    main()
