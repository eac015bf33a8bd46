"""A stand-in for a current Core, for the replies and faults that a regtest node cannot be made to show."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Fault(Exception):
    """Its arguments are the code and the message of a JSON-RPC error."""


class ReplayServer:
    """Serves recorded `getblock` replies. Tests change `info` and `faults` while it runs."""

    def __init__(self, blocks):
        self.blocks = {block["height"]: block for block in blocks}
        self.info = {"chain": "main", "blocks": max(self.blocks), "headers": max(self.blocks)}
        self.chainstates = None
        # A method's name, to a function that is called first with its parameters
        self.faults = {}
        self.calls = []
        self._http = ThreadingHTTPServer(("127.0.0.1", 0), self._handler())
        self._http.handle_error = lambda *_: None
        self.url = f"bitcoin://127.0.0.1:{self._http.server_port}"

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._http.shutdown()
        self._http.server_close()

    def getblockchaininfo(self):
        return self.info

    def getchainstates(self):
        if self.chainstates is None:
            raise Fault(-32601, "Method not found")
        return {"chainstates": self.chainstates}

    def getblockhash(self, height):
        if height in self.blocks:
            return self.blocks[height]["hash"]
        if height + 1 in self.blocks:
            return self.blocks[height + 1]["previousblockhash"]
        raise Fault(-8, "Block height out of range")

    def getblock(self, block_hash, _verbosity):
        return next(block for block in self.blocks.values() if block["hash"] == block_hash)

    def getrawtransaction(self, *_):
        raise Fault(-5, "No such mempool transaction. Use -txindex or provide a block hash.")

    def _answer(self, request):
        method, params = request["method"], request["params"]
        self.calls.append((method, *params))
        try:
            self.faults.get(method, lambda *_: None)(*params)
            return {"result": getattr(self, method)(*params), "error": None, "id": request["id"]}
        except Fault as fault:
            error = dict(zip(("code", "message"), fault.args, strict=True))
            return {"result": None, "error": error, "id": request["id"]}

    def _handler(server):
        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                many = isinstance(request, list)
                reply = [server._answer(each) for each in request] if many else server._answer(request)
                body = json.dumps(reply).encode()
                self.send_response(200 if many or reply["error"] is None else 500)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_):
                pass

        return Handler
