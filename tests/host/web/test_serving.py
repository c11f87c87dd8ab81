"""The server on a PC with habits of its own, and its end."""

import mimetypes
import os
import signal
import socket
import subprocess
import sys

import httpx
import pytest
from playwright.sync_api import expect

from calorig.web.server import listen
from tests.host.web.serving import serving, until

# An export that no socket's buffer holds, or one that is still being written.
SERVE = """
import sys, time
from calorig import cli
from calorig.web import record_routes

def export(archive, path, *_, **filters):
    path.write_bytes(bytes(50_000_000))
    print(flush=True)
    time.sleep(float(sys.argv[1]))

record_routes.export = export
cli.app(["serve", "--unit", "sim", "--port", "0"])
"""


def test_scripts_and_styles_work_whatever_types_the_system_maps(page, monkeypatch):
    mimetypes.init()
    for ending in (".js", ".css", ".svg"):
        monkeypatch.setitem(mimetypes.types_map, ending, "text/plain")
    assert mimetypes.guess_type("page.js")[0] == "text/plain"
    with serving("sim") as site:
        page.goto(site.url)
        expect(page.locator("[name=serial]")).to_be_focused()
        expect(page.locator(".benches")).to_have_css("display", "grid")
        assert site.client.get("/static/icon.svg").headers["Content-Type"] == "image/svg+xml"


def test_a_reply_is_not_held_back_for_an_acknowledgement():
    with listen(0) as listener, socket.create_connection(listener.getsockname()), listener.accept()[0] as accepted:
        assert accepted.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="needs signals")
@pytest.mark.parametrize("writing_s", [0, 600])
def test_ctrl_c_during_a_download_leaves_no_traceback_and_no_folder(tmp_path, writing_s):
    (temporary := tmp_path / "temporary").mkdir()
    command, environment = [sys.executable, "-c", SERVE, str(writing_s)], os.environ | {"TMPDIR": str(temporary)}
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            port = httpx.URL(server.stdout.readline().strip()).port
            with socket.create_connection(("127.0.0.1", port)) as browser:
                browser.sendall(f"GET /records/export HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\n\r\n".encode())
                server.stdout.readline()
                until(lambda: writing_s or browser.recv(100))
                server.send_signal(signal.SIGINT)
                said = server.communicate(timeout=60)[1]
        finally:
            server.kill()
    assert (server.returncode, said.splitlines()[1:], list(temporary.iterdir())) == (130, [], [])
