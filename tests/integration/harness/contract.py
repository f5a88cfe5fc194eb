"""Checks real responses against openapi.yaml."""

import re
from fnmatch import fnmatch
from functools import cache

import yaml
from jsonschema import Draft202012Validator

from .daemon import ROOT

SAMPLED_ITEMS = 20  # of a long list, such as a plan's points


@cache
def description():
    import subprocess
    return yaml.load(subprocess.check_output([ROOT / "api/rest/openapi.py", "--print"]),
                     yaml.CSafeLoader)


def operations():
    """Every (METHOD, path template, operation)."""
    return [(method.upper(), template, operation)
            for template, route in description()["paths"].items()
            for method, operation in route.items()]


def _find_operation(method, path):
    for verb, template, operation in operations():
        if verb == method and re.fullmatch(re.sub(r"{\w+}", "[^/]+", template), path):
            return operation
    return None


def _sampled(value):
    if isinstance(value, dict):
        return {name: _sampled(member) for name, member in value.items()}
    if isinstance(value, list):
        return [_sampled(item) for item in value[::1 + len(value) // SAMPLED_ITEMS]]
    return value


def _validate(schema, value):
    Draft202012Validator(schema | {"components": description()["components"]}).validate(
        _sampled(value))


def check_schema(name, value):
    _validate({"$ref": f"#/components/schemas/{name}"}, value)


def check_response(method, path, response):
    if method in ("HEAD", "OPTIONS"):
        return
    # A route that is not described may only refuse.
    unknown = {"responses": {"4XX": {"$ref": "#/components/responses/Problem"}}}
    responses = (_find_operation(method, path) or unknown)["responses"]
    described = responses.get(str(response.status)) or responses.get(f"{response.status // 100}XX")
    assert described, f"openapi.yaml has no status {response.status} for {method} {path}"
    if "$ref" in described:
        described = description()["components"]["responses"][described["$ref"].split("/")[-1]]
    content_type = response.headers.get_content_type()
    matching = [media for pattern, media in described["content"].items()
                if fnmatch(content_type, pattern)]
    assert matching, f"openapi.yaml has no {content_type} for {method} {path}"
    if "schema" in matching[0]:
        _validate(matching[0]["schema"], response.json)
