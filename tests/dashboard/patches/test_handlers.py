import asyncio

import pytest
from driving import free_port
from panel.io.server import DocHandler, WSHandler, get_server
from tornado.httpclient import AsyncHTTPClient
from tornado.web import RequestHandler

from whichw.dashboard.patches.handlers import replace_handlers


class Teapot(DocHandler):
    def get(self):
        self.set_status(418)


def status_after(replacements):
    async def run():
        server = get_server({"/": "A page"}, address="127.0.0.1", port=free_port())
        server.start()
        try:
            replace_handlers(server, replacements)
            url = f"http://127.0.0.1:{server.port}/"
            return (await AsyncHTTPClient().fetch(url, raise_error=False)).code
        finally:
            server.stop()

    return asyncio.run(run())


def test_panel_has_both_handlers_and_a_replacement_answers():
    assert status_after({DocHandler: Teapot, WSHandler: WSHandler}) == 418


def test_a_handler_that_panel_does_not_use_is_an_error():
    with pytest.raises(RuntimeError, match="no route"):
        status_after({RequestHandler: Teapot})
