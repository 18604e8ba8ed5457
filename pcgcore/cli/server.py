"""Commands that start the app."""

import errno
import os
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from pcgcore.cli.options import SchedulerOption, WorkspaceOption, open_workspace, say_unused
from pcgcore.cli.output import progress_bar, remark
from pcgcore.errors import PcgError
from pcgcore.formats.limits import MOST_UPLOAD_MB

_APP_FOLDER = Path(__file__).parents[2]  # where app.py and pages/ are

HostOption = Annotated[str, typer.Option(help="The address to listen on.")]
PortOption = Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")]
BrowserOption = Annotated[bool, typer.Option(help="Open the app in a browser, where there is a screen.")]


def serve(
    host: HostOption = "127.0.0.1",
    port: PortOption = 8501,
    browser: BrowserOption = True,
    import_from: Annotated[
        list[Path] | None, typer.Option(metavar="DIR", help="A folder that people may import from. Repeatable.")
    ] = None,
    sign_in_hours: Annotated[float | None, typer.Option(help="How long a sign-in lasts (12).")] = None,
    scheduler: SchedulerOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Start the app, with its worker."""
    from pcgcore.workspace.server.environment import check_can_serve, is_loopback

    # The app and its worker are other processes, which get their settings from the environment.
    if import_from:
        folders = [str(folder.expanduser().absolute()) for folder in import_from]
        os.environ["PCG_IMPORT_FOLDERS"] = os.pathsep.join(folders)
    if sign_in_hours is not None:
        os.environ["PCG_SIGN_IN_HOURS"] = str(sign_in_hours)
    if scheduler is not None:
        os.environ["PCG_SCHEDULER"] = scheduler
    with open_workspace(workspace) as opened:
        check_can_serve(opened, host)
        environment = os.environ | {"PCG_WORKSPACE": str(opened.path)}
    _check_port_is_free(host, port)
    if not is_loopback(host):
        remark("Warning: passwords and recordings cross the network unencrypted, unless a TLS proxy is in front.")
    command = _streamlit_command(host, port, open_browser=browser and _has_screen() and sys.stdout.isatty())
    remark(f"Workspace: {opened.path}")
    sys.stdout.flush()
    if os.name == "posix":
        os.execve(sys.executable, command, environment)  # replaces this process, so signals reach the server
    with subprocess.Popen(command, env=environment) as server:
        while server.poll() is None:
            with suppress(KeyboardInterrupt):  # the server gets Ctrl+C too, and must be left to put its job back
                server.wait()
    raise typer.Exit(server.returncode)


def demo(
    context: typer.Context,
    start: Annotated[
        bool, typer.Option("--serve/--no-serve", help="Without the app, it waits until the demo is made.")
    ] = True,
    host: HostOption = "127.0.0.1",
    port: PortOption = 8501,
    browser: BrowserOption = True,
    workspace: WorkspaceOption = None,
) -> None:
    """Start the app, and add the synthetic demo to it in the background."""
    from pcgcore.workspace.core.jobs import perform
    from pcgcore.workspace.demo.starting import demo_run, start_demo

    if not start:
        say_unused(context, ("host", "port"), "--no-serve starts no app")
    with open_workspace(workspace) as opened:
        is_made = demo_run(opened) is not None
        if start and not is_made:
            start_demo(opened)
            remark("The synthetic demo is being made in the background. Home shows how far it has come.")
        elif not start:
            from pcgcore.workspace.demo import making

            with progress_bar() as progress:
                if not is_made:
                    perform(opened, start_demo(opened, background=False), making.work, progress)
                run = making.make_demo(opened)
            methods = f"{len(run.results)} methods"
            print(f"The synthetic dataset {run.dataset!r} is ready, and run {run.id} compares {methods} on it.")
    if start:
        serve(host, port, browser, workspace=workspace)


def _streamlit_command(host: str, port: int, *, open_browser: bool) -> list[str]:
    options = {
        "server.address": host,
        "server.port": port,
        "server.headless": not open_browser,
        "server.showEmailPrompt": False,
        "server.fileWatcherType": "none",
        "runner.postScriptGC": False,  # a full search for garbage after every click takes up to 0.2 s
        "server.maxUploadSize": MOST_UPLOAD_MB,
        # Left unset, Streamlit asks a public service for this machine's address.
        "browser.serverAddress": "localhost" if host in ("0.0.0.0", "::") else host,
        "browser.gatherUsageStats": False,
        "client.showErrorLinks": "false",  # they would hand an error's text to a search engine
        "client.toolbarMode": "viewer",
        "client.disableDataExport": True,  # our own downloads guard against spreadsheet formulas
        "theme.base": _APP_FOLDER / "pages" / "theme.toml",
    }
    command = [sys.executable, "-P", "-m", "streamlit", "run", str(_APP_FOLDER / "app.py")]
    return command + [f"--{name}={value}" for name, value in options.items()]


def _has_screen() -> bool:
    if sys.platform == "linux":
        return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
    return True


def _check_port_is_free(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise PcgError(f"Port {port} is in use; stop what uses it, or choose another with --port.") from error
        raise PcgError(f"The app cannot listen on {host}:{port} ({error.strerror}).") from error
