"""Clusters that many runs of xcleave share, since each start of Java takes seconds.

xcleave takes the script of a `Relay` for Python. That hands its pipes to a thread of the test process, which
answers with the package's own `serve`.
"""

import contextlib
import os
import socket
import sys
import threading

from xcleave_spark._driver import serve
from xcleave_spark._task import REPLY, perform, read_message

MASTER = "local-cluster[2,1,1024]"

SCRIPT = """\
#!{python} -IS
import socket
with socket.socket(socket.AF_UNIX) as relay:
    relay.connect({address!r})
    socket.send_fds(relay, [b"."], [0, 1])
    relay.recv(1)
"""


def spark_environment(folder, **settings):
    """The variables for a Spark that listens on loopback alone, and writes only in `folder`."""
    settings = {
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.local.dir": folder,
        "spark.sql.warehouse.dir": folder / "warehouse",
        "spark.sql.shuffle.partitions": 2,
        "spark.sql.session.timeZone": "UTC",
        # These programs are over before the better compiler pays.
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1",
        "spark.executor.extraJavaOptions": "-XX:TieredStopAtLevel=1",
        **settings,
    }
    (folder / "spark-defaults.conf").write_text("".join(f"{name} {value}\n" for name, value in settings.items()))
    return {
        "SPARK_CONF_DIR": str(folder),
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
        "PYSPARK_PYTHON": sys.executable,
    }


class StandIn:
    """Runs tasks one by one, as badly as Spark may: one of them twice, and with the blocks in reverse."""

    def __init__(self, binary, slots):
        self.binary, self.slots = binary, slots
        self.labels = []
        self.before = lambda label: None

    def run(self, label, head, tasks, reducers):
        self.labels.append(label)
        self.before(label)
        sent = [list(perform(self.binary, 1, [*head, task])) for task in tasks[-1:] + tasks][1:]
        pairs = [pair for task in sent for pair in task]
        if reducers:
            blocks, pairs = pairs[::-1], []
            for index, task in enumerate(reducers):
                pairs += perform(self.binary, 1, [*head, task], [block for to, block in blocks if to == index])
        assert all(to == REPLY for to, _ in pairs)
        return [reply for _, reply in pairs]


class Relay:
    """Serves each xcleave that has `environment` with `cluster`."""

    def __init__(self, folder, cluster):
        self.cluster = cluster
        address, script = str(folder / "socket"), folder / "python"
        script.write_text(SCRIPT.format(python=os.path.realpath(sys.executable), address=address))
        script.chmod(0o700)
        self.environment = {"XCLEAVE_PYTHON": str(script)}
        self._socket = socket.create_server(address, family=socket.AF_UNIX)
        threading.Thread(target=self._listen, daemon=True).start()

    def close(self):
        self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()

    def _listen(self):
        with contextlib.suppress(OSError):
            while True:
                connection, _ = self._socket.accept()
                _, (requests, replies), _, _ = socket.recv_fds(connection, 1, 2)
                with connection, os.fdopen(requests, "rb") as requests, os.fdopen(replies, "wb") as replies:
                    serve(_messages(requests), replies, lambda master, binary: self.cluster)


def _messages(stream):
    with contextlib.suppress(EOFError):
        while True:
            yield read_message(stream)
