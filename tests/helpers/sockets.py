"""A user without a browser, who speaks Bokeh's protocol. Thirty of them cost next to nothing."""

import asyncio
import html
import json
import re
import secrets
from http.cookies import SimpleCookie
from urllib.parse import urlsplit

import numpy as np
from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

PATIENCE = 180  # seconds; a wait ends as soon as it is met


class Visitor:
    certificate = None
    """The file of the one to trust, for a server with HTTPS."""

    def __init__(self, url):
        self.url, self.cookies, self.models, self.errors = url, SimpleCookie(), {}, []
        self._changed, self._buffers = asyncio.Event(), {}

    @property
    def _headers(self):
        return {"Cookie": "; ".join(f"{k}={v.coded_value}" for k, v in self.cookies.items())}

    async def fetch(self, url, **options):
        """One request, with no redirect followed."""
        options |= {
            "headers": self._headers,
            "request_timeout": PATIENCE,
            "ca_certs": self.certificate,
        }
        client = AsyncHTTPClient(max_clients=100)
        answer = await client.fetch(url, raise_error=False, follow_redirects=False, **options)
        for cookie in answer.headers.get_list("Set-Cookie"):
            self.cookies.load(cookie)
        return answer

    async def token(self, query=""):
        page = await self.fetch(self.url + query)
        return re.search(r'"token":"([^"]+)"', page.body.decode())[1]

    async def connect(self, token, origin=None):
        headers = self._headers | {"Origin": origin or "{}://{}".format(*urlsplit(self.url))}
        address = self.url.replace("http", "ws", 1) + "ws"
        request = HTTPRequest(
            address,
            headers=headers,
            request_timeout=PATIENCE,
            connect_timeout=PATIENCE,
            ca_certs=self.certificate,
        )
        self._socket = await websocket_connect(request, subprotocols=["bokeh", token])

    async def open(self, query=""):
        await self.connect(await self.token(query))
        self._listening = asyncio.create_task(self._listen())
        await self.until(lambda: self.models)
        self._event({"type": "event", "name": "document_ready", "values": {"type": "map"}})

    def close(self):
        self._socket.close()

    def _send(self, kind, content):
        for part in ({"msgid": secrets.token_hex(4), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    def _event(self, event):
        sent = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
        self._send("PATCH-DOC", {"events": [sent]})

    def set(self, id, **values):
        about = {"kind": "ModelChanged", "model": {"id": id}}
        events = [about | {"attr": name, "new": value} for name, value in values.items()]
        self._send("PATCH-DOC", {"events": events})

    def _tell(self, id, name, **values):
        owner = next(i for i, each in self.models.items() if each.get("data") == {"id": id})
        entries = [["model", {"id": owner}], *map(list, values.items())]
        self._event({"type": "event", "name": name, "values": {"type": "map", "entries": entries}})

    def press(self, label):
        """Press a Material button."""
        self._tell(self.control(label), "dom_event", node="click", data={"type": "map"})

    def send(self, id, **message):
        """Do as a component's ``send_msg``."""
        self._tell(id, "data_event", data={"type": "map", "entries": [*map(list, message.items())]})

    def act(self, action):
        """Press a button in the server's HTML."""
        id = next(id for id, text in self.texts.items() if f'data-action="{action}"' in text)
        self._tell(id, "data_event", data=action)

    def _keep_model(self, found):
        if found.get("type") == "object" and "id" in found:
            self.models[found["id"]] = found.get("attributes", {})
            return {"id": found["id"]}
        return found

    async def _listen(self):
        read = self._socket.read_message
        while (first := await read()) is not None:
            header, _, text = json.loads(first), await read(), await read()
            for _ in range(header.get("num_buffers", 0)):
                id = json.loads(await read())["id"]
                self._buffers[id] = await read()
            content = json.loads(text or "{}", object_hook=self._keep_model)
            if header["msgtype"] == "ACK":
                self._send("PULL-DOC-REQ", {})
            elif header["msgtype"] == "ERROR":
                self.errors.append(content)
            for event in content.get("events", ()):
                if event["kind"] == "ModelChanged":
                    self.models.setdefault(event["model"]["id"], {})[event["attr"]] = event["new"]
                elif event["kind"] == "ColumnDataChanged":
                    self.models[event["model"]["id"]]["data"] = event["data"]
            self._changed.set()

    async def until(self, condition):
        async with asyncio.timeout(PATIENCE):
            while not condition():
                self._changed.clear()
                await self._changed.wait()

    @property
    def texts(self):
        return {id: each["html"] for id, each in self.models.items() if "html" in each}

    def shown(self, pattern):
        """The first group of the first match in the page's HTML."""
        found = re.search(pattern, "".join(self.texts.values()))
        return found and html.unescape(found[1])

    @property
    def status(self):
        return self.shown(r'data-status="(\w+)"')

    @property
    def recipe(self):
        """The W of the exact fit on show, if there is one."""
        return self.shown('data-recipe="">([^<]*)<') if self.status == "exact" else None

    def column(self, source, name):
        """Read a numeric column of the data source of this name."""
        data = next(each["data"] for each in self.models.values() if each.get("name") == source)
        array = dict(data["entries"])[name]
        return np.frombuffer(self._buffers[array["array"]["data"]["id"]], array["dtype"])

    def control(self, label):
        return next(id for id, each in self.models.items() if each.get("label") == label)
