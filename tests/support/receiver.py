"""A webhook receiver on loopback."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Receiver(ThreadingHTTPServer):
    """Keeps each JSON body. It answers with `answers` in turn and then 200, after `gate` if there is one.

    An answer is a status, or a status and its Retry-After.
    """

    def __init__(self, port=0):
        super().__init__(("127.0.0.1", port), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.bodies, self.headers, self.answers, self.gate = [], [], [], None
        self.paths, self.times, self.reply = [], [], b""
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.paths.append(self.path)
        self.server.times.append(time.monotonic())
        self.server.headers.append(self.headers)
        self.server.bodies.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        if self.server.gate:
            self.server.gate.wait()
        answer = self.server.answers.pop(0) if self.server.answers else 200
        status, retry_after = answer if isinstance(answer, tuple) else (answer, None)
        self.send_response(status)
        if retry_after is not None:
            self.send_header("Retry-After", retry_after)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(self.server.reply)

    def log_message(self, *arguments):
        pass
