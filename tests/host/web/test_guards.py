"""Requests that the page never sends, to a server of the test's own."""

import pytest

from calorig.support import home
from tests.host.web.serving import serving, start, verified

START = {"serial": "10000001", "yes": "on"}


@pytest.fixture
def site():
    with serving("sim") as served:
        yield served


def test_foreign_requests_are_refused_and_start_nothing(site):
    port = site.client.base_url.port
    for headers in (
        {"Host": f"example.org:{port}"},
        {"Host": f"127.0.0.1.example.org:{port}"},
        {"Host": f"example.org:{port}", "Origin": f"http://example.org:{port}"},
        {"Origin": "http://example.org"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Referer": f"http://127.0.0.1:{port}.example.org/"},
    ):
        assert site.client.post("/benches/1/verify", data=START, headers=headers).status_code == 403, headers
        for path in ("/records/export", "/units/1", "/events"):
            assert site.client.get(path, headers=headers).status_code == 403, headers
    assert not site.room.bench(1).state.work.title
    assert site.client.get("/", headers={"Host": "example.org"}).status_code == 403
    assert site.client.get("/", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 200
    own = {"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}", "Sec-Fetch-Site": "same-origin"}
    assert site.client.post("/benches/1/look", headers=own).status_code == 204


def test_every_reply_has_the_content_policy_and_a_mistake_gets_words(site):
    for path, status in {
        "/": 200,
        "/static/page.js": 200,
        "/docs": 404,
        "/static/..%2fapp.py": 404,
        "/benches/x": 404,
        "/units/0": 400,
        "/run?id=%00": 400,
        "/records?since=01/02/2026": 400,
        "/records?skip=-1": 400,
        "/meter?serial=%00": 200,
        "/orders?order=../x": 200,
        f"/certificates/{10**30}.pdf": 400,
        "/units/1/chart?meter=1": 400,
    }.items():
        reply = site.client.get(path)
        assert reply.status_code == status, path
        assert reply.headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self';")
        assert status == 200 or 'role="alert">' in reply.text


def test_sizes_are_limited(site):
    for fields in ({"comment": "x" * 2001}, {"comment": "x" * 70_000}, {str(n): "" for n in range(401)}):
        assert site.client.post("/benches/1/verify", data=START | fields).status_code == 413
    unannounced = (b"1\n" * 2**19 for _ in range(17))
    assert site.client.post("/orders?order=A", content=unannounced).status_code == 413
    assert not site.room.bench(1).state.work.title and not (home.folder() / "orders").exists()


def test_the_page_cannot_name_a_file_or_a_port(site, tmp_path):
    (path := tmp_path / "own.toml").write_text("")
    assert "is not known" in start(site, plan=str(path)).json()["error"]
    assert "is not known" in verified(site, profile=str(path)).problem
    reply = site.client.post("/units/1/recalibrate", params={"multimeter": str(path)})
    assert "does not know that multimeter" in reply.json()["error"]


def test_text_stays_text_on_every_page(site):
    text = "<b id=mine>{{ 7*7 }}"
    run = verified(site, operator=text, order=text, comment=text).run
    site.client.post("/orders", params={"order": text}, content=f"serial\n{text}\n")
    verified(site, serial=text, operator=text, order=text)
    for path, query in (
        ("/", {}),
        ("/units/1", {}),
        ("/records", {"order": text}),
        ("/run", {"id": run.run}),
        ("/run", {"id": text}),
        ("/meter", {"serial": text}),
        ("/orders", {"order": text}),
    ):
        html = site.client.get(path, params=query).text
        assert "<b id=mine>" not in html and "&lt;b id=mine&gt;{{ 7*7 }}" in html, path
