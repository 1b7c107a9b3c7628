"""The server's guards, tried on the tests' own server. Oracle: the rules in docs/page.md."""

import json
import re
import signal
import socket
import sys
from urllib.parse import urlencode

import pytest

from groupwise import cli, limits
from groupwise.examples import example_path
from groupwise.web import server as serving
from tests.support import refused
from tests.web.serving import started

WHEAT = example_path("wheat").read_bytes()


def step(server, work, action, *arguments):
    sent = {"work": work, "action": action, "arguments": arguments, "job": ""}
    return json.loads(server.ask("step", json.dumps(sent), Content_Type="application/json").text)


def opened(server, name, content, work=None):
    key = json.loads(server.ask(f"upload?{urlencode({'name': name})}", content).text)["key"]
    return step(server, work or {}, "open", key)


def test_the_first_line_is_an_address_on_this_computer_with_a_token(server):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", server.address)
    assert server.ask().status == 200


def test_it_listens_on_the_loopback_address_only():
    with serving._listener(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize("path", ["/", "/static/page.js", "/wrong/", "/%C3%A9/", "//"])
def test_nothing_is_given_without_the_token(server, path):
    assert server.ask(path).status == 403
    assert server.ask(f"{path}upload", WHEAT).status == 403


@pytest.mark.parametrize("host", ["example.test", "example.test:{}", "127.0.0.1", "127.0.0.1:1"])
def test_another_host_is_refused(server, host):
    assert server.ask(Host=host.format(server.port)).status == 403


@pytest.mark.parametrize("origin", ["http://example.test", "null", "http://127.0.0.1:1"])
def test_another_origin_is_refused(server, origin):
    assert server.ask("upload", WHEAT, Origin=origin).status == 403
    assert server.ask("upload", WHEAT, Origin=f"http://127.0.0.1:{server.port}").status == 200


def test_no_path_that_a_request_names_is_read_or_written(server, tmp_path):
    private = tmp_path / "private.csv"
    private.write_bytes(WHEAT)
    for action, value in [("open", private), ("example", private.with_suffix(""))]:
        assert "32.3" not in step(server, {}, action, str(value))["html"]
    assert "html" not in step(server, {"data": str(private)}, "show")
    saved = f"groupwise = 1\nformula = 'yield ~ strain'\n[data]\nfile = '{private}'"
    assert opened(server, "a.toml", saved)["work"]["awaited"] == {"data": "private.csv"}
    work = opened(server, "b.csv", "block,x\n1,2\n2,5\n")["work"]
    assert "strain" not in step(server, work | {"steps": {"join": str(private)}}, "show")["html"]
    assert server.ask("static/..%2Fapp.py").status == 404
    assert "<strong>written.csv</strong>" in opened(server, tmp_path / "written.csv", WHEAT)["html"]
    assert list(tmp_path.iterdir()) == [private]


@pytest.mark.parametrize("name", ["..", "", "../..", "NUL.csv", "a:b?.csv", "\u54c1" * 120])
def test_a_file_of_any_name_is_read(server, name):
    assert "32.3" in opened(server, name, WHEAT)["html"]


def test_an_upload_past_the_limit_is_refused_in_words(server):
    response = server.ask("upload", b"0" * (limits.UPLOAD_BYTES.most + 1))
    assert response.status == 413
    assert "up to 100 MB" in response.text
    assert "up to 100 MB" in server.ask().text


@pytest.mark.parametrize("path", ["", "static/page.js", "absent", "/"])
def test_every_answer_has_the_policy(server, path):
    policy = server.ask(path).headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_uploads_are_gone_when_it_stops(tmp_path, name):
    # A test runner in the background passes on an order to ignore these signals.
    usual = "default_int_handler" if name == "SIGINT" else "SIG_DFL"
    before = f"import signal; signal.signal(signal.{name}, signal.{usual})"
    with started(tmp_path, before=before) as server:
        server.ask("upload?name=wheat.csv", WHEAT)
        assert [path.read_bytes() for path in server.folder.glob("*/*/*")] == [WHEAT]
        server.process.send_signal(getattr(signal, name))
        assert server.process.wait(60) == 0
    assert list(server.folder.iterdir()) == []


def test_a_port_in_use_or_a_missing_file_is_an_error():
    with socket.create_server(("127.0.0.1", 0)) as taken, refused("cannot be used", "--port"):
        serving._listener(taken.getsockname()[1])
    with refused("absent.csv", "not found"):
        cli.run(["serve", "absent.csv", "--no-browser"])
