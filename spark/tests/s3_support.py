"""What the tests of S3 share."""

import json
import subprocess
from dataclasses import dataclass

import pytest
from s3_proxy import Proxy

NAMES = "/site/people/person/name/text()"
DELETE = "delete node //creditcard"
MIB = 1 << 20


@dataclass
class Bucket:
    client: object
    name: str

    def url(self, key=""):
        return f"s3://{self.name}/{key}"

    def put(self, key, content, **more):
        self.client.put_object(Bucket=self.name, Key=key, Body=content, **more)
        return self.url(key)

    def get(self, key):
        return self.client.get_object(Bucket=self.name, Key=key)["Body"].read()

    def head(self, key):
        return self.client.head_object(Bucket=self.name, Key=key)

    def names(self, prefix=""):
        return [
            found["Key"] for found in self.client.list_objects_v2(Bucket=self.name, Prefix=prefix).get("Contents", [])
        ]

    def uploads(self):
        """The keys of the multipart uploads that are neither complete nor aborted."""
        return [found["Key"] for found in self.client.list_multipart_uploads(Bucket=self.name).get("Uploads", [])]


@pytest.fixture
def store(s3, bucket):
    return Bucket(s3, bucket)


@pytest.fixture
def proxy(s3_endpoint, monkeypatch):
    """Stands between moto and the processes that the test starts."""
    with Proxy(s3_endpoint) as server:
        monkeypatch.setenv("AWS_ENDPOINT_URL", server.endpoint)
        yield server
        server.shutdown()


@pytest.fixture(scope="session")
def auction(binary):
    """A document of about a dozen parts."""
    return subprocess.run([binary, "generate", "--size", "3MB"], capture_output=True, check=True).stdout


@pytest.fixture
def measured(xcleave):
    """Runs a command, and gives its output and its figures."""

    def run(*arguments, **options):
        done = xcleave(*arguments, "--stats", "stats.json", **options)
        return done.stdout, json.loads((xcleave.folder / "stats.json").read_text())

    return run


def long_document(mebibytes, end=b"</r>"):
    """Quick to scan, and different in every record."""
    records = (b"<e n='%d'>%s</e>\n" % (number, b"%07d " % number * 8192) for number in range(16 * mebibytes))
    return b"<r><creditcard/>" + b"".join(records) + end
