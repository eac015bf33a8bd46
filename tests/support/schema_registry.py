"""The part of Confluent's registry API that a consumer uses, on loopback, and messages in its framing."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO

import fastavro


def framed(number, body):
    return b"\0" + number.to_bytes(4) + body


def record(name, **fields):
    return {"type": "record", "name": name, "fields": [{"name": n, "type": t} for n, t in fields.items()]}


def avro(number, schema, value):
    body = BytesIO()
    fastavro.schemaless_writer(body, schema, value)
    return framed(number, body.getvalue())


class SchemaRegistry(ThreadingHTTPServer):
    """Answers with `status` while that is set, and asks for the header `login` if there is one."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.replies, self.asked, self.status, self.login = {}, [], None, None
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()

    def add(self, number, schema, subject=None, **more):
        reply = self.replies[f"/schemas/ids/{number}"] = {"schema": json.dumps(schema), **more}
        if subject:
            self.replies[f"/subjects/{subject}/versions/1"] = reply


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, path = self.server, self.path.partition("?")[0]
        server.asked.append(path)
        status, reply = 200, server.replies.get(path)
        if server.status or self.headers["Authorization"] != server.login:
            status = server.status or 401
            reply = {"error_code": status, "message": "No"}
        elif reply is None:
            status = 404
            reply = {"error_code": 40403 if path.startswith("/schemas/") else 404, "message": "Not found"}
        body = json.dumps(reply).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass
