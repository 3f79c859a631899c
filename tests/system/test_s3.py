"""A store in S3, as moto serves it on loopback, with made-up credentials."""

import json
import os
import subprocess
import sys
import threading
import uuid
from contextlib import closing
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import boto3
import pytest
from support.daemons import Dask, Processes, wait_for
from support.helpers import command
from support.kills import kill_twenty_times
from support.specs import write_spec
from support.toy import files

TILES = ("--tile-points", 50)
SECRETS = {
    "AWS_ACCESS_KEY_ID": "made-up-key-id",
    "AWS_SECRET_ACCESS_KEY": "made-up-secret",
    "AWS_SESSION_TOKEN": "made-up-token",
}


@pytest.fixture(scope="module", autouse=True)
def s3(tmp_path_factory):
    folder = tmp_path_factory.mktemp("moto")
    settings = {
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "FSSPEC_CONFIG_DIR": str(folder),
        "no_proxy": "127.0.0.1",
    }
    with pytest.MonkeyPatch.context() as patch, Processes(folder) as processes:
        for name in [x for x in os.environ if x.startswith(("AWS_", "FSSPEC_"))]:
            patch.delenv(name)
        for name, value in (settings | SECRETS).items():
            patch.setenv(name, value)
        server = processes.start(sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", 0)
        port = wait_for(server.listening, "S3 server", server)[0].port
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{port}")
        client = boto3.Session().client("s3")
        yield client
        client.close()


class Remote:
    """The store, as seen by a library other than the one that writes it."""

    def __init__(self, s3):
        self.s3, self.bucket = s3, uuid.uuid4().hex
        self.url = f"s3://{self.bucket}/runs/s.zarr"
        s3.create_bucket(Bucket=self.bucket)

    def stamps(self, prefix="status/c/"):
        lister = self.s3.get_paginator("list_objects_v2")
        pages = lister.paginate(Bucket=self.bucket, Prefix=f"runs/s.zarr/{prefix}")
        found = (x for page in pages for x in page.get("Contents", ()))
        return {x["Key"].removeprefix("runs/s.zarr/"): x["LastModified"] for x in found}

    def files(self):
        return {x: self.s3.get_object(**self.at(x))["Body"].read() for x in self.stamps("")}

    def at(self, key):
        return {"Bucket": self.bucket, "Key": f"runs/s.zarr/{key}"}


@pytest.fixture
def remote(s3):
    return Remote(s3)


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as processes:
        yield processes
    for process in processes.started:
        assert "made-up" not in process.output()


def on_disk(spec):
    """A store that equals this one holds no credential either."""
    command("run", spec, "-o", spec.parent / "s", *TILES, check=True)
    assert not any(b"made-up" in content for content in files(spec.parent / "s").values())
    return files(spec.parent / "s")


def test_twenty_kills(remote, processes, tmp_path):
    spec = write_spec(tmp_path, rows=80, columns=99)
    expected = on_disk(spec)
    run = ("run", spec, "-o", remote.url, *TILES)
    # The listing goes through the same server as the writes, which so cannot outrun it.
    before = kill_twenty_times(lambda: processes.dynsweep(*run, "--workers", 1), remote.stamps)
    assert "the last" in processes.dynsweep(*run).ends()
    assert before.items() < remote.stamps().items()
    assert remote.files() == expected


def test_eight_parts_at_once_and_then_every_command(remote, processes, tmp_path):
    spec, url = write_spec(tmp_path, rows=12, columns=99), remote.url
    expected = on_disk(spec)
    run = ("run", spec, "-o", url, *TILES)
    for part in [processes.dynsweep(*run, "--part", f"{i}/8") for i in range(8)]:
        part.ends()
    assert remote.files() == expected
    assert json.loads(processes.dynsweep("status", url, "--json").ends())["done"] == 12 * 99

    remote.s3.put_object(**remote.at("lyapunov/c/1/0/0"), Body=expected["lyapunov/c/1/0/0"][:-1])
    remote.s3.delete_object(**remote.at("final_state/c/2/1/0"))
    assert "2 bad files" in processes.dynsweep("verify", url).ends(1)
    processes.dynsweep("verify", url, "--repair").ends()
    picture = tmp_path / "s.png"
    assert "the last 99" in processes.dynsweep("run", url, "-o", url, "--plot", picture).ends()
    assert (remote.files(), picture.exists()) == (expected, True)

    code = "import sys, xarray as x; x.testing.assert_identical(*map(x.open_zarr, sys.argv[1:]))"
    subprocess.run(
        [sys.executable, "-Werror::UserWarning", "-c", code, url, tmp_path / "s"], check=True
    )

    other = (*run, "--set", "initial.x=0.3")
    assert "another sweep" in processes.dynsweep(*other).ends(2)
    processes.dynsweep(*other, "--overwrite").ends()
    assert (list(remote.stamps()), remote.stamps("initial_x")) == (["status/c/0"], {})


def test_workers_write_to_the_bucket(remote, processes, tmp_path):
    spec, dask = write_spec(tmp_path, rows=30, columns=99), Dask(processes)
    expected, first, _ = on_disk(spec), dask.worker("a"), dask.worker("b")
    arguments = ("run", spec, "-o", remote.url, *TILES, "--scheduler", dask.address)
    run = processes.dynsweep(*arguments)
    wait_for(remote.stamps, "tile", run)
    run.end()
    count, run = len(remote.stamps()), processes.dynsweep(*arguments)
    wait_for(lambda: len(remote.stamps()) > min(count + 6, 59), "tile", run)
    first.kill()
    run.ends()
    assert remote.files() == expected


def test_foreign_objects_and_missing_buckets_are_refused(remote, processes, tmp_path):
    spec = write_spec(tmp_path)
    remote.s3.put_object(**remote.at("thesis.pdf"), Body=b"mine")
    for url in (remote.url, f"{remote.url}/thesis.pdf", f"s3://{remote.bucket}"):
        run = processes.dynsweep("run", spec, "-o", url, "--overwrite")
        assert "not a dynsweep store" in run.ends(2)
    assert remote.files() == {"thesis.pdf": b"mine"}
    run = processes.dynsweep("run", spec, "-o", "s3://no-such-bucket/s.zarr")
    assert "check the bucket" in run.ends(1)


@pytest.fixture
def answers(monkeypatch):
    """A server in front of the real one. The first function here that returns a status and a body
    answers a request in its place."""
    rules, real = [], os.environ["AWS_ENDPOINT_URL"].removeprefix("http://")

    class Front(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def answer(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if own := next(filter(None, (rule(self) for rule in rules)), None):
                status, content, headers = *own, [("Content-Length", len(own[1]))]
            else:
                with closing(HTTPConnection(real)) as behind:
                    passed = {k: v for k, v in self.headers.items() if k.lower() != "expect"}
                    behind.request(self.command, self.path, body, passed)
                    reply = behind.getresponse()
                    status, content, headers = reply.status, reply.read(), reply.getheaders()
            self.send_response_only(status)
            for header in headers:
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = answer

    with ThreadingHTTPServer(("127.0.0.1", 0), Front) as server:
        threading.Thread(target=server.serve_forever).start()
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.server_port}")
        yield rules
        server.shutdown()


def error(code):
    return f"<Error><Key>k</Key><Code>{code}</Code><Message>{code}</Message></Error>".encode()


def test_a_conflict_on_creating_is_tried_again(remote, processes, answers, tmp_path):
    conflicts = [(409, error("ConditionalRequestConflict"))] * 3
    answers.append(lambda x: "If-None-Match" in x.headers and conflicts and conflicts.pop())
    spec = write_spec(tmp_path)
    processes.dynsweep("run", spec, "-o", remote.url, *TILES).ends()
    assert not conflicts and remote.files() == on_disk(spec)


def test_a_server_without_conditional_writes(remote, processes, answers, tmp_path):
    answers.append(lambda x: "If-None-Match" in x.headers and (501, error("NotImplemented")))
    spec = write_spec(tmp_path)
    said = processes.dynsweep("run", spec, "-o", remote.url, *TILES).ends()
    assert "no conditional writes" in said and remote.files() == on_disk(spec)


def test_keys_that_a_batch_fails_to_delete(remote, processes, answers, tmp_path):
    spec = write_spec(tmp_path)
    run = ("run", spec, "-o", remote.url, *TILES, "--overwrite")
    processes.dynsweep(*run, "--set", "initial.x=0.3").ends()
    failed = b"<DeleteResult>" + error("InternalError") + b"</DeleteResult>"
    answers.append(lambda x: x.command == "POST" and (200, failed))
    answers.append(lambda x: x.command == "DELETE" and "/c/" in x.path and (403, error("Denied")))
    root = remote.files()["zarr.json"]
    assert "cannot write to" in processes.dynsweep(*run).ends(1)
    assert remote.files()["zarr.json"] == root
    answers.pop()
    processes.dynsweep(*run).ends()
    assert remote.files() == on_disk(spec)
