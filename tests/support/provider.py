"""A proxy on loopback that gives a node the limits and faults of a provider."""

import json
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

KEY = "9f2c41d7e8b04a6fb3a5c0de7715aa42"


class Refusal(Exception):
    """Raised by a rule: the call gets this error."""

    def __init__(self, code, message):
        self.error = {"code": code, "message": message}


class Status(Exception):
    """Raised by a rule: the whole request gets this HTTP status."""

    def __init__(self, status, body=b"", retry_after=None):
        self.status, self.body, self.retry_after = status, body, retry_after


class Provider(ThreadingHTTPServer):
    """Each call goes through `rule(method, params, ask)`, where `ask(method, params)` asks the node.

    `gate(calls)` sees each request first. With `tls`, a folder, it speaks HTTPS under `certificate`.
    """

    def __init__(self, node, rule=None, gate=None, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.node, self.rule, self.gate, self.requests = node, rule, gate, []
        self.url = f"ethereum{'+https' if tls else ''}://127.0.0.1:{self.server_port}/v3/{KEY}"
        if tls:
            self.certificate, key = tls / "certificate.pem", tls / "key.pem"
            command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
            files = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", self.certificate, "-keyout", key]
            subprocess.run([*command.split(), *files], check=True, capture_output=True)
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(self.certificate, key)
            self.socket = context.wrap_socket(self.socket, server_side=True)
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A client that is closed hangs up on its requests."""

    def calls(self, method):
        return [call["params"] for calls in self.requests for call in calls if call["method"] == method]

    def answer(self, request):
        calls = request if isinstance(request, list) else [request]
        self.requests.append(calls)
        if self.gate:
            self.gate(calls)
        replies = list(map(self._reply, calls))
        return replies if isinstance(request, list) else replies[0]

    def _reply(self, call):
        try:
            asked = call["method"], call["params"]
            outcome = {"result": self.rule(*asked, self._ask) if self.rule else self._ask(*asked)}
        except Refusal as refusal:
            outcome = {"error": refusal.error}
        return {"jsonrpc": "2.0", "id": call["id"], **outcome}

    def _ask(self, method, params):
        reply = self.node.post({"jsonrpc": "2.0", "id": 0, "method": method, "params": params})
        if "error" in reply:
            raise Refusal(reply["error"]["code"], reply["error"]["message"])
        return reply["result"]


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        try:
            if self.path != f"/v3/{KEY}":
                raise Status(401, f"invalid project id {self.path}".encode())
            response = Status(200, json.dumps(self.server.answer(request)).encode())
        except Status as status:
            response = status
        self.send_response(response.status)
        if response.retry_after is not None:
            self.send_header("Retry-After", response.retry_after)
        self.send_header("Content-Length", len(response.body))
        self.end_headers()
        self.wfile.write(response.body)

    def log_message(self, *arguments):
        pass


def span_of(params):
    """How many blocks a call of eth_getLogs asks for."""
    query = params[0]
    return int(query["toBlock"], 16) + 1 - int(query["fromBlock"], 16) if "toBlock" in query else 1


class EmptyChain:
    """Stands in for a node with more blocks than Anvil could mine in time. None has a log."""

    def __init__(self, blocks):
        self._blocks = blocks

    def post(self, request):
        method, params = request["method"], request["params"]
        if method == "eth_getBlockByNumber":
            height = self._blocks if params[0] == "finalized" else int(params[0], 16)
            hashes = {"hash": f"0x{height + 1:064x}", "parentHash": f"0x{height:064x}"}
            return {"result": {"number": hex(height), "timestamp": hex(10**9 + height), **hashes}}
        results = {"eth_chainId": "0x1", "eth_blockNumber": hex(self._blocks), "eth_getLogs": []}
        return {"result": results.get(method, "0x00")}
