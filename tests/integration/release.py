"""Reads and replays what tests/release/record.py has recorded of each release."""

import base64
import gzip
import json
import re
import struct
import subprocess
from datetime import datetime, timedelta
from functools import cache

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from harness import BINARY, ROOT
from harness.postgres import BIN

RELEASES = ROOT / "tests/release"
EXPORTS = ["geojson", "kml", "csv", "qgc", "wpl", "f3548"]
COMMANDS = ["serve", "plan", "upload", "submit", "watch", "key"]
TIME = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+Z")
# The columns that hold a protobuf message with times in it: table, column and message.
MESSAGE_COLUMNS = [("jobs", "job_request", "JobRequest"), ("jobs", "job", "Job"),
                   ("jobs", "summary", "Job"), ("commitments", "job_request", "JobRequest"),
                   ("flight_revisions", "revision", "Revision"),
                   ("flights", "telemetry", "Telemetry")]


def save(path, value):
    path.write_bytes(gzip.compress(json.dumps(value).encode(), mtime=0))


def load(path):
    return json.loads(gzip.decompress(path.read_bytes()))


def flags():
    """The flags that each command's help lists."""
    return {command: sorted(set(re.findall(
        r"^ +(--[a-z-]+)", subprocess.check_output([BINARY, command, "--help"], text=True),
        re.MULTILINE))) for command in COMMANDS}


class Session:
    """Makes calls in which {name} stands for the id that an earlier call saved under that name."""

    def __init__(self, client):
        self.client, self.calls, self._ids = client, [], {}

    def _filled(self, text):
        return re.sub(r"{(\w+)}", lambda match: self._ids[match[1]], text)

    def play(self, call):
        body = json.loads(self._filled(json.dumps(call.get("body"))))
        response = self.client.request(call["method"], self._filled(call["path"]),
                                       base64.b64decode(call["file"]) if "file" in call else body)
        content_type = response.headers.get_content_type()
        answer = {"status": response.status, "content_type": content_type}
        if content_type.endswith("json"):
            answer["json"] = response.json
        elif content_type.startswith("text/"):
            answer["first_line"] = response.body.decode().split("\n")[0]
        if call["save_as"]:
            self._ids[call["save_as"]] = response.json.get("flights", [response.json])[0]["id"]
        return answer

    def record(self, method, path, body=None, save_as=None):
        sent = {"file": base64.b64encode(body).decode()} if isinstance(body, bytes) else {
            "body": body}
        call = {"method": method, "path": path, "save_as": save_as} | sent
        self.calls.append(call | {"answer": self.play(call)})


@cache
def _factory(folder):
    pool = descriptor_pool.DescriptorPool()
    packed = (folder / "protos.binpb").read_bytes()
    for file in descriptor_pb2.FileDescriptorSet.FromString(packed).file:
        pool.Add(file)
    return message_factory.MessageFactory(pool)


def message_class(folder, name):
    """A message as a client that was built against the release knows it."""
    factory = _factory(folder)
    return factory.GetPrototype(factory.pool.FindMessageTypeByName(f"talweg.v1.{name}"))


def restore(folder, database):
    subprocess.run([BIN / "psql", "--quiet", "--no-psqlrc", "-v", "ON_ERROR_STOP=1", database.url],
                   input=gzip.decompress((folder / "database.sql.gz").read_bytes()),
                   stdout=subprocess.DEVNULL, check=True)


def _shift_message(message, shift_s):
    if message.DESCRIPTOR.name == "Timestamp":
        message.seconds += shift_s
    for field, value in message.ListFields():
        if field.message_type:
            for item in value if field.label == field.LABEL_REPEATED else [value]:
                _shift_message(item, shift_s)


def _rewrite(database, table, column, change):
    for row, data in database.query(f"SELECT ctid, {column} FROM {table} WHERE {column} NOTNULL"):
        database.query(f"UPDATE {table} SET {column} = %s WHERE ctid = %s", change(bytes(data)),
                       row)


def shift_database(folder, database, shift_s):
    """Moves the times in a restored database, as if the release had written it that much later.

    It keeps the release's own schema and encodings. Stored paths hold only relative times, and so
    stay exactly as the release wrote them.
    """
    shift = timedelta(seconds=shift_s)
    for table, column in database.query(
            "SELECT table_name, column_name FROM information_schema.columns"
            " WHERE table_schema = 'public' AND udt_name = 'timestamptz'"):
        database.query(f"UPDATE {table} SET {column} = {column} + %s * interval '1 s'", shift_s)
    database.query("UPDATE flight_legs SET during = tstzrange(lower(during) + %s,"
                   " upper(during) + %s, '[]')", shift, shift)
    _rewrite(database, "flights", "via_times", lambda data: b"".join(
        struct.pack("<d", time_s + shift_s) for time_s, in struct.iter_unpack("<d", data)))
    for table, column, name in MESSAGE_COLUMNS:
        def shifted(data, name=name):
            message = message_class(folder, name).FromString(data)
            _shift_message(message, shift_s)
            return message.SerializeToString()
        _rewrite(database, table, column, shifted)


def lost_from_stored(old, new, shift_s, path=""):
    """Where `new` does not hold all of `old`, whose times have been shifted. It may hold more."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [lost for name in old for lost in lost_from_stored(
            old[name], new.get(name), shift_s, f"{path}.{name}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [lost for index, pair in enumerate(zip(old, new))
                for lost in lost_from_stored(*pair, shift_s, f"{path}[{index}]")]
    if isinstance(old, str) and isinstance(new, str) and TIME.fullmatch(old):
        moved = datetime.fromisoformat(new) - datetime.fromisoformat(old)
        if moved == timedelta(seconds=shift_s):
            return []
    return [] if old == new else [f"{path} was {old!r:.80} and is {new!r:.80}"]


# A program decides on these, so they keep their values. Of other members, such as ids, times,
# sentences and the course of a route, only the presence and the type are promised.
DECISIVE = {"status", "content_type", "state", "kind", "code", "field", "type", "vehicle_id",
            "revision", "priority", "alt_ref", "contingency", "count", "source", "rules", "circle"}


def _json_type(value):
    return float if type(value) is int else type(value)


def broken_promises(old, new, path="", decisive=False):
    """Where a program that was written for the answer `old` could trip over the answer `new`."""
    if _json_type(old) is not _json_type(new):
        return [f"{path} was {old!r:.80} and is {new!r:.80}"]
    if isinstance(old, dict):
        return [broken for name in old for broken in broken_promises(
            old[name], new.get(name), f"{path}.{name}", decisive or name in DECISIVE)]
    if isinstance(old, list):
        # These lists have an item for each thing asked for. Others may change in length.
        counted = path.endswith((".plans", ".flown", ".flights", ".zones", ".tiles", ".revisions"))
        if len(old) != len(new) if counted else old and not new and "warnings" not in path:
            return [f"{path} had {len(old)} items and has {len(new)}"]
        return [broken for index, pair in enumerate(zip(old if counted else old[:1], new))
                for broken in broken_promises(*pair, f"{path}[{index}]", decisive)]
    # A table may gain columns at its end.
    kept = new.startswith(old.rstrip()) if path.endswith("first_line") else (
        old == new or not decisive)
    return [] if kept else [f"{path} was {old!r} and is {new!r}"]
