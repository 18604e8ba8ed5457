"""Commands that start the app."""

import errno
import os
import socket
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from pcgcore.cli.options import SchedulerOption, WorkspaceOption, open_workspace
from pcgcore.cli.output import progress_bar, remark
from pcgcore.errors import PcgError
from pcgcore.formats.limits import MOST_UPLOAD_MB

app = typer.Typer()

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")]
Browser = Annotated[bool, typer.Option(help="Open the app in a browser, where there is a screen.")]


@app.command()
def serve(
    host: Host = "127.0.0.1",
    port: Port = 8501,
    browser: Browser = True,
    import_from: Annotated[
        list[Path] | None, typer.Option(metavar="DIR", help="A folder that people may import from. Repeatable.")
    ] = None,
    sign_in_hours: Annotated[float | None, typer.Option(help="How long a sign-in lasts (12).")] = None,
    scheduler: SchedulerOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Start the app, with its worker."""
    from pcgcore.workspace.server.environment import check_can_serve, is_loopback

    given = {
        "PCG_IMPORT_FOLDERS": import_from and os.pathsep.join(str(one.expanduser().absolute()) for one in import_from),
        "PCG_SIGN_IN_HOURS": sign_in_hours,
        "PCG_SCHEDULER": scheduler,
    }
    os.environ.update({name: str(value) for name, value in given.items() if value is not None})
    with open_workspace(workspace) as opened:
        check_can_serve(opened, host)
        environment = os.environ | {"PCG_WORKSPACE": str(opened.path)}
    _check_free(host, port)
    if not is_loopback(host):
        remark("Warning: passwords and recordings cross the network unencrypted, unless a TLS proxy is in front.")
    root = Path(__file__).parents[2]
    screen = sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
    options = {
        "server.address": host,
        "server.port": port,
        "server.headless": not (browser and screen and sys.stdout.isatty()),
        "server.showEmailPrompt": False,
        "server.fileWatcherType": "none",
        "server.maxUploadSize": MOST_UPLOAD_MB,
        # Left unset, Streamlit asks a public service for this machine's address.
        "browser.serverAddress": "localhost" if host in ("0.0.0.0", "::") else host,
        "browser.gatherUsageStats": False,
        "client.showErrorLinks": "false",  # they would hand an error's text to a search engine
        "client.toolbarMode": "viewer",
        "client.disableDataExport": True,  # our own downloads guard against spreadsheet formulas
        "theme.base": root / "pages" / "theme.toml",
    }
    command = [sys.executable, "-P", "-m", "streamlit", "run", str(root / "app.py")]
    command += [f"--{name}={value}" for name, value in options.items()]
    remark(f"Workspace: {opened.path}")
    sys.stdout.flush()
    if os.name == "posix":
        os.execve(sys.executable, command, environment)
    raise typer.Exit(subprocess.call(command, env=environment))


@app.command()
def demo(
    start: Annotated[bool, typer.Option("--serve/--no-serve", help="Start the app afterwards.")] = True,
    host: Host = "127.0.0.1",
    port: Port = 8501,
    browser: Browser = True,
    workspace: WorkspaceOption = None,
) -> None:
    """Add the synthetic demo dataset and one finished comparison, then start the app."""
    from pcgcore.workspace.demo import make_demo

    with open_workspace(workspace) as opened, progress_bar() as progress:
        run = make_demo(opened, progress=progress)
    print(
        f"The synthetic dataset {run.dataset!r} is ready, and run {run.id} compares {len(run.results)} methods on it."
    )
    if start:
        serve(host, port, browser, workspace=workspace)


def _check_free(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise PcgError(f"Port {port} is in use; stop what uses it, or choose another with --port.") from error
        raise PcgError(f"The app cannot listen on {host}:{port} ({error.strerror}).") from error
