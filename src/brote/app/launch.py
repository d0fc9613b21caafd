"""Starting the server on this computer, and opening its page."""

from __future__ import annotations

import secrets
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable
from typing import Any

import uvicorn

import brote
from brote.app.attachments import Attachments
from brote.app.server import create_app
from brote.language import _, current_language, is_scoped

# A browser keeps the unsaved model by port, so the same one is tried each time.
USUAL_PORTS = range(8642, 8662)


def launch(
    model: brote.Model | brote.SavedRun | None, port: int | None, announce: Callable[[str], None], *, browser: bool
) -> None:
    """Serve until Ctrl+C. `announce` is given the address; port 0 is any free one."""
    folder = brote.History().folder.absolute()
    start: dict[str, Any] = {
        "language": current_language(),
        "language_given": is_scoped(),
        "launch": secrets.token_hex(4),
    }
    attachments = Attachments(folder / "attachments")
    if isinstance(model, brote.SavedRun):
        start["saved"] = model.id
    elif model is not None:
        files = {name: attachments.add_from(name, path) for name, path in model.files.items()}
        start["model"] = {"text": model.to_toml(), "files": files}
    with _listening(port) as listener:
        port = listener.getsockname()[1]
        address = f"http://127.0.0.1:{port}/"
        app = create_app(port, folder, start)
        config = uvicorn.Config(app, log_level="critical", ws="none", proxy_headers=False, timeout_graceful_shutdown=1)
        announce(address)
        if browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        uvicorn.Server(config).run([listener])


def _listening(port: int | None) -> socket.socket:
    for each in (*USUAL_PORTS, 0) if port is None else (port,):
        # Naming the protocol is what makes asyncio send small replies at once.
        listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
        try:
            if sys.platform != "win32":  # there it would let two servers share a port
                listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind(("127.0.0.1", each))
            listener.listen()
        except OSError:
            listener.close()
        else:
            return listener
    raise brote.BroteError(_("port {port} is in use, or not allowed. Choose another, or leave --port out.", port=port))
