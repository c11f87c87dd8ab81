import pytest
from playwright.sync_api import expect, sync_playwright

from calorig.support import home, ports
from calorig.web.benches import room
from tests.host.documents.paper import WAIVING
from tests.host.web.serving import CHROMIUM_FLAGS, chromium
from tests.support import need

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    path = need(chromium(), "there is no Chromium on PATH: install the package chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)


@pytest.fixture
def page(browser):
    """Fails the test on a script's error, a breach of the content policy, or a request to another host."""
    problems = []
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        context.on("weberror", lambda raised: problems.append(raised.error))
        context.on("console", lambda said: "Content Security Policy" in said.text and problems.append(said.text))
        context.on("request", lambda asked: "//127.0.0.1:" in asked.url or problems.append(asked.url))
        yield context.new_page()
    assert not problems


@pytest.fixture
def plugged(monkeypatch):
    """The ports that the PC lists."""
    listed = []
    monkeypatch.setattr(ports, "candidates", lambda: list(listed))
    monkeypatch.setattr(room, "_LOOK_S", 0.02)
    return listed


@pytest.fixture
def example_laboratory():
    from calorig.documents import laboratory

    home.folder().mkdir(parents=True, exist_ok=True)
    laboratory.path().write_bytes(WAIVING)
    return laboratory.load()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker takes a whole module here, and so starts Chromium once. Groups go first, so no wait comes last."""
    for item in items:
        if item.path.parent.name == "web" and not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
