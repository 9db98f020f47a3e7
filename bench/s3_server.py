"""As much of S3 as a benchmark needs, on loopback: objects are files, and each answer comes after a delay.

moto, which the tests use, copies a whole object for each range of it.
"""

import shutil
import threading
import time
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit


def version(file: Path) -> str:
    """The ETag of a file."""
    return f'"{file.stat().st_mtime_ns}"'


class Server(ThreadingHTTPServer):
    """Serves the folders in `root` as buckets."""

    request_queue_size = 128

    def __init__(self, root: Path, latency: float) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.root, self.latency = root, latency
        self.sent: list[int] = []
        """The length of the body of each answer."""
        threading.Thread(target=self.serve_forever, daemon=True).start()


class Handler(BaseHTTPRequestHandler):
    """Answers one connection."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Server

    def serve(self) -> None:
        """Answers one request."""
        time.sleep(self.server.latency)
        url = urlsplit(self.path)
        file, query = self.server.root / url.path.lstrip("/"), parse_qs(url.query, keep_blank_values=True)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if "list-type" in query:
            self.listing(file, query["prefix"][0])
        elif "uploads" in query:
            self.answer(200, f"<Result><UploadId>{uuid.uuid4()}</UploadId></Result>")
        elif "uploadId" in query:
            self.upload(file, self.server.root / query["uploadId"][0], query.get("partNumber"), body)
        elif self.command == "PUT":
            self.put(file, body)
        elif self.command == "DELETE":
            file.unlink(missing_ok=True)
            self.answer(204)
        elif file.is_file():
            self.get(file)
        else:
            self.answer(404)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = serve

    def listing(self, bucket: Path, prefix: str) -> None:
        """Lists all keys on one page."""
        entries = (
            f"<Contents><Key>{file.relative_to(bucket)}</Key><Size>{file.stat().st_size}</Size>"
            f"<ETag>{version(file)}</ETag><LastModified>2000-01-01T00:00:00Z</LastModified></Contents>"
            for file in (bucket / prefix).rglob("*")
            if file.is_file()
        )
        self.answer(200, f"<Result>{''.join(entries)}</Result>")

    def put(self, file: Path, body: bytes) -> None:
        """Stores an object or a part."""
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(body)
        self.answer(200, headers={"ETag": version(file)})

    def upload(self, file: Path, parts: Path, number: list[str] | None, body: bytes) -> None:
        """Adds to, completes or aborts a multipart upload."""
        if number:
            return self.put(parts / number[0].zfill(5), body)
        result = ""
        if self.command == "POST":
            with file.open("wb") as whole:
                whole.writelines(part.read_bytes() for part in sorted(parts.iterdir()))
            result = f"<Result><ETag>{version(file)}</ETag></Result>"
        shutil.rmtree(parts, ignore_errors=True)
        return self.answer(200, result)

    def get(self, file: Path) -> None:
        """Sends a range of an object."""
        size = file.stat().st_size
        first, last = map(int, self.headers.get("Range", f"0-{size}").removeprefix("bytes=").split("-"))
        length = min(last + 1, size) - first
        modified = self.date_time_string(file.stat().st_mtime)
        span = f"bytes {first}-{first + length - 1}/{size}"
        self.start(206, length, {"ETag": version(file), "Last-Modified": modified, "Content-Range": span})
        if self.command == "GET":
            with file.open("rb") as content:
                self.connection.sendfile(content, first, length)

    def answer(self, status: int, text: str = "", headers: dict[str, str] | None = None) -> None:
        """Sends a short answer."""
        self.start(status, len(text), headers or {})
        self.wfile.write(text.encode())

    def start(self, status: int, length: int, headers: dict[str, str]) -> None:
        """Sends the head of an answer, and counts it."""
        self.server.sent.append(0 if self.command == "HEAD" else length)
        self.send_response_only(status)
        for name, value in {"Content-Length": str(length), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
