#!/usr/bin/python3
"""Writes openapi.yaml from the proto files, their comments and openapi_base.yaml.

With --print it writes to standard output instead.
"""

import re
import subprocess
import sys
from collections.abc import Iterator
from http import HTTPStatus
from pathlib import Path
from typing import Any

import yaml
from google.protobuf import descriptor_pb2 as pb
from google.protobuf.descriptor_pb2 import FieldDescriptorProto as Field

Json = dict[str, Any]

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
HEADING = "# Made by api/rest/openapi.py from the proto files. Change those, then run it.\n"

SCALARS: dict[int, Json] = {
    Field.TYPE_DOUBLE: {"type": "number"},
    Field.TYPE_INT32: {"type": "integer", "format": "int32"},
    Field.TYPE_UINT32: {"type": "integer", "minimum": 0},
    Field.TYPE_INT64: {"type": "integer", "format": "int64"},
    Field.TYPE_UINT64: {"type": "integer", "format": "int64", "minimum": 0},
    Field.TYPE_BOOL: {"type": "boolean"},
    Field.TYPE_STRING: {"type": "string"},
}
# Where REST takes a field, if not from a query parameter of its name. bind.c has the same list.
ALIASES = {
    "wait_s": [("query", "wait")],
    "idempotency_key": [("header", "Idempotency-Key")],
    "after": [("query", "after"), ("header", "Last-Event-ID")],
}
STATUS_TEXTS = {("UploadForecast", "200"): "The file was stored before.",
                ("UploadTerrain", "200"): "The file was stored before."}


def short(type_name: str) -> str:
    return type_name.rsplit(".", 1)[-1]


def reference(section: str, name: str) -> Json:
    return {"$ref": f"#/components/{section}/{name}"}


class Protos:
    """The declarations of package talweg.v1, with their comments by dotted name."""

    def __init__(self) -> None:
        command = ["protoc", "-I.", "--include_imports", "--include_source_info",
                   "--descriptor_set_out=/dev/stdout", "talweg/v1/planner.proto"]
        packed = subprocess.run(command, cwd=ROOT / "proto", check=True, stdout=subprocess.PIPE)
        self.messages: dict[str, pb.DescriptorProto] = {}
        self.enums: dict[str, pb.EnumDescriptorProto] = {}
        self.methods: list[pb.MethodDescriptorProto] = []
        self.comments: dict[str, str] = {}
        for file in pb.FileDescriptorSet.FromString(packed.stdout).file:
            if file.package == "talweg.v1":
                self.messages |= {each.name: each for each in file.message_type}
                self.enums |= {each.name: each for each in file.enum_type}
                self.methods += [method for each in file.service for method in each.method]
                self.read_comments(file)

    def read_comments(self, file: pb.FileDescriptorProto) -> None:
        for location in file.source_code_info.location:
            text = location.leading_comments or location.trailing_comments
            if not text or len(location.path) % 2:
                continue
            names, node = [], file
            for number, index in zip(location.path[::2], location.path[1::2]):
                node = getattr(node, node.DESCRIPTOR.fields_by_number[number].name)[index]
                names.append(getattr(node, "name", ""))
            paragraphs = re.split(r"\n\s*\n", text.strip())
            self.comments[".".join(names)] = "\n\n".join(" ".join(p.split()) for p in paragraphs)

    def described(self, *names: str) -> Json:
        text = self.comments.get(".".join(names))
        return {"description": text} if text else {}


class Description:
    def __init__(self, protos: Protos) -> None:
        self.protos = protos
        self.inputs: set[str] = set()
        self.outputs: set[str] = set()

    def use(self, name: str, used: set[str]) -> Json:
        """Refers to a message or enum, and notes all that it contains."""
        used.add(name)
        for field in self.protos.messages[name].field if name in self.protos.messages else []:
            self.field_schema(field, used)
        return reference("schemas", name)

    def field_schema(self, field: Field, used: set[str]) -> Json:
        if field.type_name == ".google.protobuf.Timestamp":
            schema: Json = {"type": "string", "format": "date-time"}
        elif field.type_name:
            schema = self.use(short(field.type_name), used)
        else:
            schema = dict(SCALARS[field.type])
        return {"type": "array", "items": schema} if field.label == Field.LABEL_REPEATED else schema

    def enum_schema(self, name: str) -> Json:
        first, *values = self.protos.enums[name].value
        words = {each.name: each.name[first.name.rindex("_") + 1:].lower() for each in values}
        notes = [f"- `{word}`: {self.protos.comments[f'{name}.{value}']}"
                 for value, word in words.items() if self.protos.described(name, value)]
        text = "\n".join([self.protos.comments.get(name, ""), *notes]).strip()
        return {"type": "string", "enum": list(words.values())} | (
            {"description": text} if text else {})

    def message_schema(self, name: str) -> Json:
        fields = self.protos.messages[name].field
        schema = {"type": "object", **self.protos.described(name), "additionalProperties": False}
        always = [field.name for field in fields if is_always_written(field)]
        if always and name not in self.inputs:
            schema["required"] = always
        schema["properties"] = {
            field.name: self.field_schema(field, set()) | self.protos.described(name, field.name)
            for field in fields}
        return schema

    def parameters(self, message: str, path: str) -> Iterator[Json]:
        for field in self.protos.messages[message].field:
            if field.name == "options":
                yield from self.parameters(short(field.type_name), path)
            is_time = field.type_name == ".google.protobuf.Timestamp"
            if field.type in (Field.TYPE_MESSAGE, Field.TYPE_BYTES) and not is_time:
                continue
            common = {"schema": self.field_schema(field, self.inputs),
                      **self.protos.described(message, field.name)}
            if f"{{{field.name}}}" in path:
                yield {"name": field.name, "in": "path", "required": True, **common}
                continue
            for place, name in ALIASES.get(field.name, [("query", field.name)]):
                yield {"name": name, "in": place, **common}

    def request_content(self, message: str, body: str) -> Json:
        fields = {field.name: field for field in self.protos.messages[message].field}
        if body != "data":
            name = message if body == "*" else short(fields[body].type_name)
            return {"application/json": {"schema": self.use(name, self.inputs)}}
        content: Json = {"application/octet-stream": {}}
        if "zones" in fields:
            content["application/json"] = {"schema": self.use("ZoneList", self.inputs)}
        return content

    def response_content(self, method: pb.MethodDescriptorProto) -> Json:
        name = short(method.output_type)
        if name == "File":
            return {"*/*": {}}
        schema = self.use(name, self.outputs)
        if method.server_streaming:
            text = "Server-Sent Events. The data of each is this, on one line."
            return {"text/event-stream": {"schema": schema | {"description": text}}}
        return {"application/json": {"schema": schema}}

    def operation(self, method: pb.MethodDescriptorProto, texts: list[str], facts: Json) -> Json:
        message, body = short(method.input_type), facts.get("body")
        operation: Json = {"operationId": method.name, "summary": texts[0]}
        if texts[1:]:
            operation["description"] = "\n\n".join(texts[1:])
        operation["security"] = [{"bearer": facts["scope"].split()}]
        if body != "*" or "{" in facts["route"]:
            operation["parameters"] = [each for each in self.parameters(message, facts["route"])
                                       if body != "*" or each["in"] == "path"]
        if body:
            content = self.request_content(message, body)
            operation["requestBody"] = {"required": True, "content": content}
        operation["responses"] = {
            status: {"description": STATUS_TEXTS.get((method.name, status),
                                                     HTTPStatus(int(status)).phrase),
                     "content": self.response_content(method)}
            for status in facts.get("status", "200").split()
        } | {status: reference("responses", "Problem") for status in ("4XX", "5XX")}
        return operation

    def complete(self, document: Json) -> Json:
        for method in self.protos.methods:
            *texts, last = self.protos.comments[f"Planner.{method.name}"].split("\n\n")
            facts = dict(fact.split(": ") for fact in last.split("; "))
            if "route" in facts:
                verb, path = facts["route"].split()
                route = document["paths"].setdefault(path, {})
                route[verb.lower()] = self.operation(method, texts, facts)
        self.use("Problem", self.outputs)
        document["components"]["schemas"] = {
            name: self.enum_schema(name) if name in self.protos.enums else self.message_schema(name)
            for name in sorted(self.inputs | self.outputs)}
        return document


def is_always_written(field: Field) -> bool:
    may_be_empty = field.type in (Field.TYPE_STRING, Field.TYPE_ENUM, Field.TYPE_MESSAGE)
    return field.label == Field.LABEL_REPEATED or not (
        may_be_empty or field.HasField("oneof_index"))


class Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True


def represent_text(dumper: Dumper, text: str) -> yaml.ScalarNode:
    # YAML 1.1 reads a bare y or n as a boolean, which PyYAML does not allow for.
    style = "|" if "\n" in text else '"' if text in ("y", "n") else None
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style)


def main() -> None:
    base = yaml.safe_load((HERE / "openapi_base.yaml").read_text(encoding="utf-8"))
    Dumper.add_representer(str, represent_text)
    text = HEADING + yaml.dump(Description(Protos()).complete(base), Dumper=Dumper, width=90,
                               sort_keys=False, allow_unicode=True, default_flow_style=False)
    if sys.argv[1:] == ["--print"]:
        sys.stdout.write(text)
    else:
        (ROOT / "openapi.yaml").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
