"""Real servers on loopback, inside this process."""

import asyncio
import base64
import gc
import json
import weakref
from urllib.parse import parse_qsl, urlencode, urljoin, urlsplit

import panel as pn
import pytest
from cryptography.fernet import Fernet
from driving import free_port
from sockets import Visitor
from support import grid_frame
from tornado.httpclient import HTTPClientError
from tornado.web import Application, RequestHandler

import whichw as ww
from whichw.dashboard.server.config import ServerConfig
from whichw.dashboard.server.routes import is_own_origin
from whichw.dashboard.server.serve import start_server
from whichw.dashboard.state.workspace import Workspaces

PASSWORD = "open sesame"
TOKENS = {"access_token": "lets one in", "refresh_token": "gets another"}


def on_a_server(work, workspaces=None, **options):
    async def run():
        site = ServerConfig(port=free_port(), **options)
        server = start_server(site, Workspaces("columbus") if workspaces is None else workspaces)
        try:
            await work(site)
        finally:
            server.stop()

    with pn.config.set():  # Panel keeps its guard's settings for the whole process
        asyncio.run(run())


async def log_in(user, password, query=""):
    body = urlencode({"password": password})
    return await user.fetch(f"{user.url}login{query}", method="POST", body=body)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"host": "0.0.0.0"}, "needs a guard"),
        ({"host": "classroom"}, "needs a guard"),
        ({"host": ""}, "needs an address"),
        ({"origins": ("https://example.org",)}, "needs a guard"),
        ({"host": "0.0.0.0", "password": ""}, "at least 8"),
        ({"password": PASSWORD, "is_public": True}, "Choose one"),
        ({"origins": ("*",), "is_public": True}, "Cannot read the origin"),
        ({"prefix": "/a/(.*)"}, "--prefix"),
        ({"oauth": "github"}, "PANEL_OAUTH_KEY"),
    ],
)
def test_an_unsafe_site_is_refused_before_it_listens(options, message):
    with pytest.raises(ww.InputError, match=message):
        ServerConfig(**options)


@pytest.mark.parametrize(
    ("origin", "host", "is_own"),
    [
        ("http://192.0.2.7:5006", "192.0.2.7:5006", True),
        ("https://example.org", "127.0.0.1:5006", True),
        ("http://localhost:5006", "localhost:5006", True),
        ("http://192.0.2.8:5006", "192.0.2.7:5006", False),
        ("http://localhost:8888", "localhost:5006", False),
        ("http://rebound.example:5006", "rebound.example:5006", False),
        ("https://example.org.example", "127.0.0.1:5006", False),
        ("null", "127.0.0.1:5006", False),
    ],
)
def test_which_origins_are_our_own(origin, host, is_own):
    site = ServerConfig(origins=("https://example.org:443",), is_public=True)
    assert is_own_origin(site, origin, host) == is_own


def test_a_wrong_password_and_a_foreign_origin_are_refused_under_a_prefix(caplog):
    async def work(site):
        user, stranger = Visitor(site.url), Visitor(site.url)
        assert json.loads((await user.fetch(site.url + "health")).body)["status"] == "ok"
        assert (await user.fetch(site.url[:-1] + "?a=1")).headers["Location"] == "/class/?a=1"
        way = (await user.fetch(site.url + "?data=stl")).headers["Location"]
        assert urljoin(site.url, way).startswith(site.url + "login?next=")
        assert (await log_in(user, "open sesamE")).code == 403
        assert (await user.fetch(site.url)).code == 302
        answer = await log_in(user, PASSWORD, "?" + urlsplit(way).query)
        assert answer.headers["Location"] == "/class/?data=stl"
        answer = await log_in(user, PASSWORD, "?next=//elsewhere.example/")
        assert answer.headers["Location"] == "/class/"

        token = await user.token()
        for visitor, origin in ((stranger, None), (user, "https://elsewhere.example")):
            with pytest.raises(HTTPClientError, match="403"):
                await visitor.connect(token, origin)
        await user.connect(token, "https://example.org")
        user.close()
        assert (await user.fetch(site.url + "?bokeh-session-id=chosen")).code == 403
        codes = [(await log_in(stranger, f"guess {count}")).code for count in range(21)]
        assert codes == [403] * 20 + [429] and (await log_in(stranger, PASSWORD)).code == 429
        classmate = Visitor(site.url)
        assert (await log_in(classmate, PASSWORD)).code == 303
        assert (await classmate.fetch(site.url)).code == 200
        assert (await classmate.fetch(site.url + "logout", method="POST", body="")).code == 303
        assert (await classmate.fetch(site.url)).code == 302
        codes = [(await log_in(Visitor(site.url), "a guess")).code for _ in range(85)]
        assert codes == [403] * 79 + [429] * 6  # a guesser who drops cookies is bounded too

    on_a_server(work, password=PASSWORD, prefix="/class", origins=("https://example.org",))
    assert "Refused a wrong password from 127.0.0.1" in caplog.text
    assert "Refused a page from 'https://elsewhere.example'" in caplog.text
    assert "sesam" not in caplog.text


class Provider(RequestHandler):
    """A stand-in for an OAuth provider. It vouches for the code "good" alone."""

    def post(self):
        if self.get_argument("code") == "good":
            self.write(TOKENS)
        else:
            self.set_status(400)
            self.write({"error": "no"})

    def get(self):
        self.write({"email": "user@example.org"})


@pytest.fixture
def with_oauth(monkeypatch):
    """Returns a function like `on_a_server`, for a server that trusts the stand-in provider."""
    port = free_port()
    for name in ("TOKEN_URL", "AUTHORIZE_URL", "USER_URL"):
        monkeypatch.setenv(f"PANEL_OAUTH_{name}", f"http://127.0.0.1:{port}/{name}")
    for name in ("KEY", "SECRET"):
        monkeypatch.setenv(f"PANEL_OAUTH_{name}", "made up")
    monkeypatch.setattr(pn.state, "encryption", None)  # restored after the test

    def run(work, **options):
        async def beside_the_provider(site):
            provider = Application([("/.*", Provider)]).listen(port, "127.0.0.1")
            try:
                await work(site)
            finally:
                provider.stop()

        on_a_server(beside_the_provider, oauth="generic", prefix="/class", **options)

    return run


async def come_back(user, code):
    """Follow the redirects to the provider, and return from it with this code."""
    url = user.url
    for _ in range(6):
        if "AUTHORIZE_URL" in url:
            asked = dict(parse_qsl(urlsplit(url).query))
            path = urlsplit(asked["redirect_uri"]).path  # as a proxy would pass it on
            url = urljoin(user.url, f"{path}?{urlencode({'code': code, 'state': asked['state']})}")
        if (answer := await user.fetch(url)).code != 302:
            return answer
        url = urljoin(url, answer.headers["Location"])


def signed_value(user, name):
    """What anyone who holds this cookie of Tornado's can read in it."""
    return base64.b64decode(user.cookies[name].value.split("|")[4].partition(":")[2])


def test_oauth_lets_in_only_those_whom_the_provider_vouches_for(with_oauth):
    async def work(site):
        user = Visitor(site.url)
        assert (await come_back(Visitor(site.url), "bad")).code == 401
        assert b"<title>whichw</title>" in (await come_back(user, "good")).body
        assert signed_value(user, "access_token").decode() == TOKENS["access_token"]
        assert not user.cookies["user"]["secure"]

    with_oauth(work)


def test_oauth_tokens_are_encrypted_with_the_key_and_secure_on_https(with_oauth, monkeypatch):
    key = Fernet.generate_key()
    monkeypatch.setenv("PANEL_OAUTH_ENCRYPTION", key.decode())

    async def work(site):
        user = Visitor(site.url)
        await come_back(user, "good")
        for name, token in TOKENS.items():
            assert Fernet(key).decrypt(signed_value(user, name)).decode() == token
        assert all(user.cookies[name]["secure"] for name in ("user", *TOKENS))
        await user.open()
        await user.until(lambda: user.recipe)
        user.close()

    with_oauth(work, origins=("https://example.org",))


def test_a_malformed_encryption_key_stops_the_server_from_starting(with_oauth, monkeypatch):
    monkeypatch.setenv("PANEL_OAUTH_ENCRYPTION", "too short")
    with pytest.raises(ww.InputError, match="panel oauth-secret"):
        with_oauth(None)


def test_users_are_apart_and_are_freed_when_they_leave(monkeypatch):
    monkeypatch.setattr(Workspaces, "TAB_LINGERS", 3)
    workspaces = Workspaces("columbus", free_after=0)

    async def work(site):
        one, other = Visitor(site.url), Visitor(site.url)
        await one.open("?data=columbus&recipe=rook")
        await one.until(lambda: one.recipe == "rook")
        await other.open()
        await other.until(lambda: other.recipe)
        assert other.recipe.startswith("mix(") and one.recipe == "rook"
        mine = next(iter(workspaces._all.values()))
        mine.latest.staging.start("half.csv", 10)
        (path,), kept = (
            mine.latest.staging.paths,
            [weakref.ref(mine), weakref.ref(mine.latest.last_fit[1])],
        )
        del mine
        one.close()
        async with asyncio.timeout(30):
            while len(workspaces) > 1 or any(each() for each in kept):
                gc.collect()
                await asyncio.sleep(0.5)
        assert not path.exists() and workspaces.tabs == 1
        other.close()

    on_a_server(work, workspaces, is_public=True)


def test_a_notebook_opens_the_app_on_its_regions():
    regions = ww.load(grid_frame(4))
    app = ww.dashboard(regions)

    async def visit():
        user = Visitor(app.url)
        assert (await user.fetch(urljoin(app.url, "/"))).code == 404
        await user.open()
        await user.until(lambda: user.recipe)
        user.set(user.control("Recipe"), value="rook")
        await user.until(lambda: user.recipe == "rook")
        user.close()

    try:
        asyncio.run(visit())
        assert f'<iframe src="{app.url}"' in app._repr_html_()
        assert app.fit().loglik == ww.fit(regions, app.fit().formula, "rook").loglik
    finally:
        app.stop()
    with pytest.raises(ConnectionError):
        asyncio.run(Visitor(app.url).fetch(app.url))
