"""Downloads, against a server on this machine."""

import http.server
import io
import tarfile
import threading

import pytest

import ssa
from ssa.corpus import built_in


def archive(members):
    with io.BytesIO() as buffer:
        with tarfile.open(fileobj=buffer, mode="w:gz") as tar:
            for name, data in members.items():
                info = tarfile.TarInfo(name)
                info.type, info.linkname, info.size = (
                    (tarfile.SYMTYPE, data, 0) if isinstance(data, str) else (tarfile.REGTYPE, "", len(data))
                )
                tar.addfile(info, None if isinstance(data, str) else io.BytesIO(data))
        return buffer.getvalue()


@pytest.fixture
def serve(monkeypatch):
    bodies = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if bodies else 404)
            self.end_headers()
            self.wfile.write(bodies.pop() if bodies else b"")

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setitem(
            built_in.DOWNLOADS, "an4", built_in.Download((f"http://127.0.0.1:{server.server_port}/an4.tar.gz",), "an4")
        )
        yield bodies.append
        server.shutdown()


def test_a_corpus_is_downloaded_once_and_a_broken_download_leaves_nothing(serve, tmp_path):
    whole = archive({"an4/anna/a.wav": bytes(range(256)) * 99, "an4/anna/a.txt": b"YES"})
    for body in (whole[:-30], whole[:-6] + b"\0" * 6, b"<html>moved</html>"):
        serve(body)
        with pytest.raises(ssa.InputError, match=r"Could not fetch .*give data= its folder"):
            built_in.resolve("an4", tmp_path)
    serve(whole)
    assert built_in.resolve("an4", tmp_path) == built_in.resolve("an4", tmp_path)
    assert ssa.read_corpus(built_in.resolve("an4", tmp_path)).utterances[0].text == "YES"


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"../../outside": b"x"}, "no plain file"),
        ({"an4/link": ".."}, "no plain file"),
        ({"an4/big": bytes(5000)}, "far more"),
    ],
)
def test_an_archive_that_leaves_its_folder_or_is_too_large_is_refused(serve, tmp_path, monkeypatch, members, cause):
    monkeypatch.setattr(built_in, "LARGEST_UNPACKED", 1000)
    serve(archive(members))
    with pytest.raises(ssa.InputError, match=cause):
        built_in.resolve("an4", tmp_path / "cache")
    assert [path.name for path in tmp_path.rglob("*") if path.is_file() and path.suffix != ".lock"] == []
