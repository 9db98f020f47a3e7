"""A server on loopback that passes requests on to moto, notes them, and spoils those that a test picks."""

import http.client
import socket
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

# Rules give one of these, or an answer of their own, or None to let the request pass.
DROP = "close the connection without passing the request on"
CUT = "close the connection in the middle of the answer's body"
LOSE = "pass the request on, and close the connection in the place of the answer"


@dataclass
class Request:
    method: str
    path: str
    headers: dict
    sent: int
    received: int = 0

    @property
    def start(self):
        """The offset of its range."""
        return int(self.headers.get("range", "bytes=0-").removeprefix("bytes=").split("-")[0])

    @property
    def is_part(self):
        return self.method == "PUT" and "partNumber=" in self.path

    @property
    def is_completion(self):
        return self.method == "POST" and "uploadId=" in self.path


def refusal(status, code, more=""):
    return status, f"<Error><Code>{code}</Code><Message>{more}</Message></Error>".encode()


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def serve(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        headers = {name.lower(): value for name, value in self.headers.items()}
        request = Request(self.command, self.path, headers, len(body))
        self.server.requests.append(request)
        verdict = self.server.rule(request)
        if verdict == DROP:
            return self.hang_up()
        if isinstance(verdict, tuple):
            (status, answer), fields = verdict, [("Content-Length", len(verdict[1]))]
        else:
            status, fields, answer = self.pass_on(request, body)
        if verdict == LOSE:
            return self.hang_up()
        answer = b"" if self.command == "HEAD" else answer[: len(answer) // 2 if verdict == CUT else None]
        request.received = len(answer)
        self.send_response_only(status)
        for name, value in fields:
            if name.lower() != "connection":
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(answer)
        if verdict == CUT:
            self.hang_up()

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = serve

    def pass_on(self, request, body):
        upstream = http.client.HTTPConnection(self.server.upstream)
        upstream.request(request.method, request.path, body, request.headers)
        with upstream.getresponse() as answer:
            return answer.status, answer.getheaders(), answer.read()

    def hang_up(self):
        self.close_connection = True
        self.connection.shutdown(socket.SHUT_RDWR)


class Proxy(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, upstream, tls=None):
        super().__init__(("127.0.0.1", 0), Handler)
        self.upstream = urlsplit(upstream).netloc
        self.endpoint = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.requests = []
        self.rule = lambda request: None
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def once(self, condition, verdict):
        """Has the first request that meets the condition get what `verdict()` gives."""
        turn = threading.Lock()
        self.rule = lambda request: verdict() if condition(request) and turn.acquire(blocking=False) else None

    def handle_error(self, request, client_address):
        """A client that cancels a request is no fault of the test."""
