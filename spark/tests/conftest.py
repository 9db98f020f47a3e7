"""What all tests share: the binary, and an S3 server and a Spark cluster on loopback."""

import contextlib
import json
import logging
import os
import subprocess
import uuid
from dataclasses import dataclass
from pathlib import Path

import boto3
import pytest
from clusters import MASTER, Relay, StandIn, spark_environment
from moto.server import ThreadedMotoServer

pytest_plugins = ["s3_support"]

ROOT = Path(__file__).resolve().parents[2]
KEY, SECRET, REGION = "dummy-key-id", "dummy-secret-key", "us-east-1"


@pytest.fixture(scope="session")
def binary():
    """The xcleave under test: XCLEAVE_BINARY, or else the debug build."""
    path = Path(os.environ.get("XCLEAVE_BINARY", ROOT / "target" / "debug" / "xcleave")).resolve()
    assert path.is_file(), f"there is no {path}: build it, or set XCLEAVE_BINARY"
    return path


@pytest.fixture(scope="session", autouse=True)
def s3_endpoint():
    """The URL of moto. Every process that a test starts inherits it with dummy keys, and no other AWS setting."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        patch.setenv("AWS_ENDPOINT_URL", endpoint)
        patch.setenv("AWS_ALLOW_HTTP", "true")
        patch.setenv("AWS_ACCESS_KEY_ID", KEY)
        patch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
        patch.setenv("AWS_REGION", REGION)
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("NO_PROXY", "127.0.0.1")
        patch.setenv("no_proxy", "127.0.0.1")
        yield endpoint
    server.stop()


@pytest.fixture(scope="session")
def s3(s3_endpoint):
    """A boto3 client of moto."""
    return boto3.client(
        "s3", endpoint_url=s3_endpoint, aws_access_key_id=KEY, aws_secret_access_key=SECRET, region_name=REGION
    )


@pytest.fixture
def bucket(s3):
    """The name of a new, empty bucket."""
    name = f"test-{uuid.uuid4().hex}"
    s3.create_bucket(Bucket=name)
    return name


@dataclass
class Xcleave:
    """Runs the binary in a folder that also holds its cache."""

    binary: Path
    folder: Path

    def environment(self, more=None):
        return {**os.environ, "XCLEAVE_CACHE_DIR": str(self.folder / "cache"), **(more or {})}

    def __call__(self, *arguments, status=0, env=None):
        """The finished process, whose exit status must be `status` unless that is None."""
        done = subprocess.run(
            [self.binary, *map(str, arguments)],
            cwd=self.folder,
            env=self.environment(env),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=300,
        )
        assert status in (None, done.returncode), done.stderr.decode(errors="replace")
        return done


@pytest.fixture
def xcleave(binary, tmp_path):
    return Xcleave(binary, tmp_path)


@pytest.fixture(scope="session")
def document(binary, tmp_path_factory):
    """A generated document."""
    path = tmp_path_factory.mktemp("input") / "auction.xml"
    subprocess.run([binary, "generate", "--size", "400KB", "-o", path], check=True)
    return path


@pytest.fixture(scope="session")
def spark(s3_endpoint, tmp_path_factory):
    """A session with two executor processes."""
    import pyspark
    from pyspark.sql import SparkSession

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_HOME", str(Path(pyspark.__file__).parent))
        for name, value in spark_environment(tmp_path_factory.mktemp("spark")).items():
            patch.setenv(name, value)
        session = SparkSession.builder.master(MASTER).getOrCreate()
    yield session
    session.stop()


@dataclass
class Engine:
    """Runs xcleave with `--engine spark` on a shared cluster."""

    xcleave: Xcleave
    relay: Relay

    def __call__(self, command, *arguments, status=0):
        """The finished process. One that has succeeded has its `stats`, too."""
        stats = self.xcleave.folder / "stats.json"
        engine = ["--engine", "spark", "--master", MASTER, "--stats", stats]
        done = self.xcleave(command, *engine, *arguments, status=status, env=self.relay.environment)
        done.stats = json.loads(stats.read_text()) if done.returncode == 0 else None
        return done

    def agrees(self, *arguments):
        """Checks that it gives what a local run gives, errors included, and returns its process."""
        local, spread = self.xcleave(*arguments, "--no-cache", status=None), self(*arguments, status=None)
        assert spread.returncode == local.returncode, spread.stderr.decode()
        assert spread.stdout == local.stdout
        assert local.returncode == 0 or spread.stderr == local.stderr
        return spread


@pytest.fixture(scope="session")
def spark_relay(spark, binary, tmp_path_factory):
    from xcleave_spark._driver import SparkCluster

    with contextlib.closing(
        Relay(tmp_path_factory.mktemp("relay"), SparkCluster(spark.sparkContext, str(binary)))
    ) as relay:
        yield relay


@pytest.fixture
def on_spark(xcleave, spark_relay):
    return Engine(xcleave, spark_relay)


@pytest.fixture
def on_stand_in(xcleave, binary, tmp_path_factory):
    """The real tasks in five shares, without the cost of Spark."""
    with contextlib.closing(Relay(tmp_path_factory.mktemp("relay"), StandIn(str(binary), 5))) as relay:
        yield Engine(xcleave, relay)
