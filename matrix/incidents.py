"""Servers as Python's library makes them, each with a classic fault or just without it."""

import http.server
import socketserver
import sys
import time

role, host, port = sys.argv[1:]
PAUSE_SECONDS = 2.5
CHUNK_BYTES = 16384


class Web(http.server.BaseHTTPRequestHandler):
    """Writes the head and the body apart. Nagle's algorithm is on unless it is turned off."""

    protocol_version = "HTTP/1.0" if role == "one-by-one" else "HTTP/1.1"
    disable_nagle_algorithm = role != "nagle"

    def do_GET(self) -> None:
        time.sleep(0.005)
        self.send_response_only(200)
        self.send_header("Content-Length", "2")
        self.end_headers()
        self.wfile.write(b"ok")


class Sink(socketserver.BaseRequestHandler):
    """Reads steadily but slower than the path, or pauses now and then."""

    def handle(self) -> None:
        while True:
            for _ in range(20):
                if not self.request.recv(CHUNK_BYTES):
                    return
                time.sleep(0.02)
            if role == "pausing":
                time.sleep(PAUSE_SECONDS)


class Echo(socketserver.BaseRequestHandler):
    """A terminal's far end, which echoes each key and follows a line with a prompt."""

    def handle(self) -> None:
        while keys := self.request.recv(CHUNK_BYTES):
            self.request.sendall(keys)
            if b"\n" in keys:
                self.request.sendall(b"$ ")


handler = {"pausing": Sink, "steady": Sink, "terminal": Echo}.get(role, Web)
if role == "one-by-one":  # with an accept queue of five
    socketserver.TCPServer((host, int(port)), handler).serve_forever()
socketserver.ThreadingTCPServer.daemon_threads = True
socketserver.ThreadingTCPServer.request_queue_size = 128
socketserver.ThreadingTCPServer((host, int(port)), handler).serve_forever()
