"""A small REST client. Threads may share one: each has its own connection."""

import http.client
import json
import re
import select
import threading
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import urlencode, urlsplit

from .waiting import TIMEOUT_S


@dataclass
class Response:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @cached_property
    def json(self):
        return json.loads(self.body)

    def expect(self, *statuses):
        """The JSON body of a response that must have one of these statuses."""
        assert self.status in statuses, f"{self.status} {self.body[:600]!r}"
        return self.json if self.body else None


class Client:
    """`headers` go with every request. `tls` is an ssl.SSLContext, for an https URL."""

    # Each is called as check(method, path, response), and raises if it finds fault.
    checks = []

    def __init__(self, url, headers=None, tls=None):
        self.url, self.headers, self._tls = url, headers or {}, tls
        self._local = threading.local()

    def connect(self):
        """A new connection, for a stream or for raw work."""
        address, timeout_s = urlsplit(self.url).netloc, 2 * TIMEOUT_S
        if self.url.startswith("https:"):
            return http.client.HTTPSConnection(address, timeout=timeout_s, context=self._tls)
        return http.client.HTTPConnection(address, timeout=timeout_s)

    def _kept_connection(self):
        if not hasattr(self._local, "connection"):
            self._local.connection = self.connect()
        connection = self._local.connection
        if connection.sock:
            hung_up = select.poll()
            hung_up.register(connection.sock, select.POLLIN)
            if hung_up.poll(0):
                connection.close()
        return connection

    def request(self, method, path, body=None, headers=None, **query):
        """A `body` that is not bytes is sent as JSON. Keyword arguments make the query string."""
        content_type = {}
        if isinstance(body, bytes):
            content_type = {"Content-Type": "application/octet-stream"}
        elif body is not None:
            body, content_type = json.dumps(body).encode(), {"Content-Type": "application/json"}
        target = f"{path}?{urlencode(query)}" if query else path
        connection = self._kept_connection()
        try:
            connection.request(method, target, body, content_type | self.headers | (headers or {}))
            answer = connection.getresponse()
            response = Response(answer.status, answer.headers, answer.read())
        except (OSError, http.client.HTTPException):
            connection.close()
            raise
        for check in self.checks:
            check(method, urlsplit(path).path, response)
        return response

    def get(self, path, headers=None, **query):
        return self.request("GET", path, None, headers, **query)

    def post(self, path, body=None, headers=None, **query):
        return self.request("POST", path, body, headers, **query)

    def put(self, path, body, headers=None, **query):
        return self.request("PUT", path, body, headers, **query)

    def delete(self, path, headers=None, **query):
        return self.request("DELETE", path, None, headers, **query)

    def list(self, path, key, **query):
        """Every item of a collection, over all its pages."""
        items = []
        while True:
            page = self.get(path, **query).expect(200)
            items += page.get(key, [])
            if not page.get("next_page_token"):
                return items
            query["page_token"] = page["next_page_token"]

    def submit(self, request):
        """The id of a job that has been accepted."""
        return self.post("/v1/jobs", request).expect(200, 202)["id"]

    def finished(self, job_id):
        """The Job, once it has finished."""
        job = self.get(f"/v1/jobs/{job_id}", wait=TIMEOUT_S).expect(200, 202)
        assert job["state"] not in ("queued", "running"), job
        return job

    def plan(self, request):
        """The finished Job."""
        return self.post("/v1/jobs", request, wait=TIMEOUT_S).expect(200)

    def add_terrain(self, path):
        return self.post("/v1/terrain", path.read_bytes(), name=path.name).expect(200, 201)

    def add_zones(self, *zones, **query):
        return self.post("/v1/zones", {"zones": zones}, **query).expect(201)["zones"]

    def metric(self, name):
        """The value of a Prometheus series, such as 'talweg_queue_depth{pool="route"}'."""
        text = self.get("/metrics").body.decode()
        return float(re.search(rf"^{re.escape(name)} (\S+)$", text, re.MULTILINE)[1])
