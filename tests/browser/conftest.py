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


def new_user(browser, server, *start):
    """Any fault in the console or in the server's log fails the test."""
    logged = len(server.log.read_text())
    dashboard = Dashboard(browser, server.url, *start)
    yield dashboard
    log = server.log.read_text()[logged:]
    dashboard.page.close()
    assert dashboard.faults == []
    assert not log, log


@pytest.fixture
def app(browser, server, request):
    """On Columbus. Its parameter, if any, names a page to start on."""
    page = getattr(request, "param", "")
    start = (f"?data=columbus&page={page}", None) if page else ()
    yield from new_user(browser, server, *start)


@pytest.fixture
def counties(browser, server):
    yield from new_user(browser, server, "?data=us_counties")


@pytest.fixture(scope="module")
def common_app(browser, server, request):
    """One tab for all of a module's tests that ask for it, opened at the module's ``LINK``.

    Such a test must leave the settings as it found them, or set all that it needs.
    """
    yield from new_user(browser, server, request.module.LINK, None)
