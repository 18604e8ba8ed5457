"""Start the app by forking a process that has imported its libraries already. That saves most of each start."""

import multiprocessing
import os

from pcgcore.cli.server import _streamlit_command
from tests.browser.driver import Server

_FORKING = multiprocessing.get_context("forkserver")
_FORKING.set_forkserver_preload(
    ["streamlit.web.cli", "plotly.subplots", "playwright.sync_api", "pcgcore.workspace.demo.making"]
)


def _serve(port, environment):
    from streamlit.web.cli import main

    os.environ.clear()
    os.environ.update(environment)
    command = _streamlit_command("127.0.0.1", port, open_browser=False)
    main(command[command.index("run") :], prog_name="streamlit")


class _Process(_FORKING.Process):
    """With the two methods of `subprocess.Popen` that `Server` uses."""

    def poll(self):
        return self.exitcode

    def wait(self):
        self.join()


class ForkedServer(Server):
    """The app with the options that `pcg serve` gives it. The command itself is tested in test_serving.py."""

    def launch(self):
        process = _Process(target=_serve, args=(self.port, dict(os.environ)))
        process.start()
        return process
