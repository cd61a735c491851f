"""A loopback server of a folder, run as a process of its own, that fails as each path asks.

/STATUS/OFFSET/TIMES/NAME answers STATUS to the first TIMES requests for bytes beyond OFFSET. The status 200
ignores ranges. A request must carry the key or the password.
"""

import base64
import collections
import http.server
import re
import sys
from pathlib import Path

SECRET = "S3CRET"
failures = collections.Counter()


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        path, _, query = self.path.partition("?")
        status, offset, times, name = path[1:].split("/")
        file, password = Path(sys.argv[1], name), base64.b64encode(f"me:{SECRET}".encode()).decode()
        if SECRET not in query and self.headers.get("Authorization") != f"Basic {password}":
            return self.send_error(401)
        if self.command == "HEAD" and name == "plain.tif":  # as if signed for GET alone
            return self.send_error(403)
        if not file.is_file():
            return self.send_error(404)
        data, asked = file.read_bytes(), re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        asked = asked if status != "200" else None
        first, last = (int(asked[1]), min(int(asked[2]), len(data) - 1)) if asked else (0, len(data) - 1)
        if (
            status != "200"
            and (asked or offset == "0")
            and last >= int(offset)
            and failures[path] < int(times)
        ):
            failures[path] += 1
            return self.send_error(int(status))
        self.send_response(206 if asked else 200)
        self.send_header("Content-Length", str(last - first + 1))
        if asked:
            self.send_header("Content-Range", f"bytes {first}-{last}/{len(data)}")
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(data[first : last + 1])

    do_HEAD = do_GET

    def log_message(self, *_):
        pass


if __name__ == "__main__":
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        print(server.server_port, flush=True)
        server.serve_forever()
