"""Serves the git repositories in a folder over HTTP, with a password, and prints its port."""
import base64
import subprocess
import sys
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

CREDENTIALS = "Basic " + base64.b64encode(b"me:sesame").decode()


class Handler(SimpleHTTPRequestHandler):
    def do_GET(self) -> None:
        if self.headers.get("Authorization") == CREDENTIALS:
            super().do_GET()
        else:
            self.send_response(401)
            self.send_header("WWW-Authenticate", 'Basic realm="test"')
            self.end_headers()


for repository in Path(sys.argv[1]).glob("*.git"):
    subprocess.run(["git", "-C", repository, "update-server-info"], check=True)
server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=sys.argv[1]))
print(server.server_port, flush=True)
server.serve_forever()
