import pytest
from driving import Dashboard, browsing, serving


@pytest.fixture(scope="package")
def browser():
    with browsing() as chromium:
        yield chromium


@pytest.fixture(scope="package")
def server():
    with serving() as running:
        yield running


@pytest.fixture
def app(browser, server):
    """A new user on Columbus. Any fault in the console or in the server's log fails the test."""
    logged = len(server.log.read_text())
    dashboard = Dashboard(browser, server.url)
    yield dashboard
    log = server.log.read_text()[logged:]
    dashboard.context.close()
    assert dashboard.faults == []
    assert log == ""


@pytest.fixture
def counties(app):
    with app.refitting():
        app.choose("Data", "US counties")
    return app
