import pytest
from driving import Dashboard, browsing, serving


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One browser at a time, however many processes run the tests."""
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("browser"))


@pytest.fixture(scope="package")
def browser():
    with browsing() as chromium:
        yield chromium


@pytest.fixture(scope="package")
def server():
    with serving() as running:
        yield running


@pytest.fixture(scope="package")
def counties_server():
    with serving("us_counties") as running:
        yield running


def new_user(browser, server):
    """Any fault in the console or in the server's log fails the test."""
    logged = len(server.log.read_text())
    dashboard = Dashboard(browser, server.url)
    yield dashboard
    log = server.log.read_text()[logged:]
    dashboard.context.close()
    assert dashboard.faults == []
    assert not log, log


@pytest.fixture
def app(browser, server):
    """On Columbus."""
    yield from new_user(browser, server)


@pytest.fixture
def counties(browser, counties_server):
    yield from new_user(browser, counties_server)
