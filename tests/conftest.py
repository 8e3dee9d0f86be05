import gc
import os

import pytest

from lasdesign_core.basics.settings import ONE_THREAD

# Before NumPy loads: on these tiny matrices, its threads only spin.
os.environ.update(ONE_THREAD)

from tests.driving import Visitor, chromium, serving


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """One process drives the browser, from the start, and the other fills its waits."""
    items.sort(key=lambda item: "browser" not in item.fixturenames)
    if config.pluginmanager.has_plugin("xdist"):
        for item in items:
            group = "browser" if "browser" in item.fixturenames else item.path.stem
            item.add_marker(pytest.mark.xdist_group(group))
    # Or every full collection of garbage would go through all that is imported.
    gc.freeze()


@pytest.fixture(scope="session")
def require():
    """Skip a test that lacks a tool; in CI, which installs them all, fail it."""

    def check(found, what):
        if not found:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
        return found

    return check


@pytest.fixture(scope="module")
def browser(require):
    with chromium() as found:
        yield require(found, "Chromium")


@pytest.fixture(scope="session")
def server():
    """It forgets a visitor a second after the connection is lost."""
    with serving(settings={"STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL": "1"}) as running:
        yield running


@pytest.fixture
def visit(browser, request):
    """Opens browsers. None of them may see a traceback or call on another host."""
    visitors = []

    def new(url, **context):
        visitors.append(Visitor(browser, url, **context))
        if not getattr(request.module, "DRAWS_CHARTS", True):
            visitors[-1].leave_charts_blank()
        return visitors[-1]

    yield new
    for visitor in visitors:
        tracebacks = (
            not visitor.page.is_closed() and visitor.page.get_by_test_id("stException").count()
        )
        visitor.context.close()
        assert not tracebacks
        assert not visitor.foreign_requests()


@pytest.fixture
def user(visit, server):
    return visit(server.url)
