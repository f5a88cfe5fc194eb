"""A Server-Sent Events client."""

import json
from urllib.parse import urlencode

from .contract import check_schema


class EventStream:
    """An open GET /v1/events. Iterating gives each event's data, until the stream ends.

    `last_id` is what to resume with. Keyword arguments make the query string.
    """

    def __init__(self, client, last_id=None, **query):
        self.last_id = last_id
        resume = {} if last_id is None else {"Last-Event-ID": str(last_id)}
        connection = client.connect()
        connection.request("GET", f"/v1/events?{urlencode(query)}", None, client.headers | resume)
        self.socket = connection.sock
        self._response = connection.getresponse()
        assert self._response.status == 200, self._response.read()
        assert self._response.headers["Content-Type"] == "text/event-stream"
        self._read_block()

    def _read_block(self):
        fields = {}
        while (line := self._response.readline()) != b"\n":
            if not line.endswith(b"\n"):
                raise StopIteration
            name, _, value = line.decode().rstrip("\n").partition(": ")
            fields[name] = value
        self.last_id = int(fields["id"]) if "id" in fields else self.last_id
        return fields

    def __iter__(self):
        return self

    def __next__(self):
        while "data" not in (fields := self._read_block()):
            pass
        event = json.loads(fields["data"])
        check_schema("Event", event)
        assert (event["id"], event["type"]) == (self.last_id, fields["event"])
        return event

    def close(self):
        self._response.close()
        self.socket.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
