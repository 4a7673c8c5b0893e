"""The dashboard inside a notebook: a server on a thread of the kernel, shown in a frame."""

import asyncio
import html
import secrets
import threading
from concurrent.futures import Future
from typing import Any

import whichw as ww

from ..state.workspace import Workspaces
from .config import ServerConfig
from .serve import start_server, workspace_maker


class Dashboard:
    """A running dashboard. It shows itself as the last value of a cell.

    Attributes
    ----------
    url : str
        The address to open in a tab of its own. It works on the kernel's machine alone.
    """

    def __init__(self, data: "ww.Regions | ww.Study", port: int, height: int) -> None:
        if not isinstance(data, ww.Regions | ww.Study):
            raise ww.InputError(
                f"Expected regions or a study, not a {type(data).__name__}. "
                "Make them with whichw.load(...) or whichw.example(...)."
            )
        self._height, self._workspaces = height, Workspaces(workspace_maker(data))
        # A frame may get no cookies, so the secret that finds the workspace is in the address.
        self._token = secrets.token_hex(16)
        site = ServerConfig(port=port, prefix=f"/{self._token}")
        started: Future[Any] = Future()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._serve(site, started)), daemon=True
        )
        self._thread.start()
        self.url = f"http://127.0.0.1:{started.result().port}{site.prefix}/"

    async def _serve(self, site: ServerConfig, started: Future[Any]) -> None:
        self._loop, self._stopping = asyncio.get_running_loop(), asyncio.Event()
        try:
            server = start_server(site, self._workspaces, self._token)
        except Exception as error:
            started.set_exception(error)
            return
        started.set_result(server)
        await self._stopping.wait()
        self._workspaces.close()
        server.stop()

    def fit(self) -> "ww.Fit":
        """Fit the model and the W that the sidebar now holds, exactly."""
        workspace = self._workspaces.of(self._token)
        return workspace.request(workspace.settings).fit(False, None)

    def stop(self) -> None:
        """Stop the server, and drop its workspace."""
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._stopping.set)
            self._thread.join()

    def __repr__(self) -> str:
        return f"<Dashboard at {self.url}>"

    def _repr_html_(self) -> str:
        url = html.escape(self.url)
        return (
            f'<iframe src="{url}" title="whichw" width="100%" height="{self._height:d}" '
            'allow="clipboard-write" style="border: none"></iframe>'
            f'<a href="{url}" target="_blank">Open it in a tab of its own</a>'
        )
