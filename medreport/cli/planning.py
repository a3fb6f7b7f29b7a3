"""The command `app`."""

import contextlib
import threading
from pathlib import Path

import click

from medreport.cli.terminal import PATH, complain, examples
from medreport.core import limits

_EVERY_ADDRESS = ("0.0.0.0", "::")


@click.command(epilog=examples("app", "app trial.toml", "app --port 8000 --no-browser"))
@click.argument("path", metavar="[DESIGN]", type=PATH, required=False)
@click.option("--port", type=click.IntRange(0, 65535), metavar="N", help="Default: a free one.")
@click.option("--host", default="127.0.0.1", metavar="H", help="Default: this computer alone.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@click.option("--allow-host", multiple=True, metavar="NAME", help="A name that a proxy serves.")
@click.option(
    "--workers",
    type=click.IntRange(1, 64),
    default=2,
    metavar="N",
    help="How many builds or simulations run at once. Default: 2.",
)
@click.option("--templates", type=PATH, metavar="DIR", help="A folder of house templates.")
def app(
    path: Path | None,
    port: int | None,
    host: str,
    no_browser: bool,
    allow_host: tuple[str, ...],
    workers: int,
    templates: Path | None,
) -> None:
    """Open the planner in a browser. Ctrl-C stops it.

    DESIGN may also be an audit record or a sap PDF. The planner never changes that file.
    """
    import signal
    import webbrowser

    from medreport.app.guards import LOCAL_NAMES
    from medreport.app.server import Settings
    from medreport.app.serving import listening_socket, serve
    from medreport.core.reading import read_bytes

    start = None
    if path:
        from medreport.app.jobs import opened

        start = opened(read_bytes(path, "a design file or a record", limits.PDF_BYTES), path.name)
    names, is_shared = tuple(name.lower() for name in (host, *allow_host)), host not in LOCAL_NAMES
    settings = Settings(start, templates, workers, names, is_shared)

    def announce() -> None:
        name = "localhost" if host in _EVERY_ADDRESS else f"[{host}]" if ":" in host else host
        address = f"http://{name}:{listener.getsockname()[1]}/"
        print(address, flush=True)
        complain("The planner is running at that address. Press Ctrl-C to stop it.")
        if is_shared:
            complain("Warning: it has no login. Anyone who can reach this computer can use it.")
        if not no_browser:  # A browser that runs in the terminal would hold up the server.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    with listening_socket(host, port) as listener, contextlib.ExitStack() as restore:
        # The server repeats the signal once it has stopped. Here that is the usual way to end.
        for number in (signal.SIGINT, signal.SIGTERM):
            restore.callback(signal.signal, number, signal.signal(number, lambda *_: None))
        serve(listener, settings, announce)
