"""Starting Streamlit so that the page, and all that is put in it, stays on this computer."""

import socket
import sys
import threading
import time
import webbrowser
from contextlib import suppress
from pathlib import Path

from tariffopt.models.errors import InputError
from tariffopt.web.uploads import MAX_MEGABYTES

_ADDRESS = "127.0.0.1"
# As flags, these beat a user's own settings for Streamlit.
_SETTINGS = (
    f"server.address={_ADDRESS}",
    f"server.allowedHosts={_ADDRESS}",
    "server.allowedHosts=localhost",
    "server.baseUrlPath=",
    "server.enableAgentApi=false",
    "server.enableCORS=true",
    "server.enableStaticServing=false",
    "server.enableXsrfProtection=true",
    "server.fileWatcherType=none",
    "server.headless=true",
    f"server.maxUploadSize={MAX_MEGABYTES}",
    "browser.gatherUsageStats=false",
    "client.showErrorDetails=none",
    "client.showErrorLinks=false",
    "client.toolbarMode=minimal",
    "logger.hideWelcomeMessage=true",
    "logger.level=warning",
    "runner.magicEnabled=false",
    "theme.base=light",
    "theme.primaryColor=#0072b2",
)


def serve(port: int) -> None:
    """Until Ctrl-C."""
    from streamlit import net_util
    from streamlit.web import cli

    _check_free(port)
    # Streamlit would ask a server on the internet for this, to judge a request from another site.
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]
    threading.Thread(target=_announce, args=(port,), daemon=True).start()
    flags = [f"--{setting}" for setting in (*_SETTINGS, f"server.port={port}")]
    cli.main(["run", str(Path(__file__).with_name("script.py")), *flags], standalone_mode=False)


def _check_free(port: int) -> None:
    try:
        socket.create_server((_ADDRESS, port)).close()
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise InputError(
            f"Port {port} cannot be used: {cause}. Give another with --port."
        ) from None


def _announce(port: int) -> None:
    while True:
        with suppress(OSError), socket.create_connection((_ADDRESS, port), timeout=1):
            break
        time.sleep(0.1)
    url = f"http://{_ADDRESS}:{port}"
    print(f"The page is at {url}. Ctrl-C stops it.", file=sys.stderr, flush=True)
    if sys.stderr.isatty():
        webbrowser.open(url)
