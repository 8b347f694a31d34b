"""An OpenAPI description, arranged for a page."""

from typing import Any, NamedTuple

Json = dict[str, Any]


class Item(NamedTuple):
    """A parameter, or a field of an object."""

    name: str
    type: str
    required: bool
    description: str


class Operation(NamedTuple):
    method: str
    path: str
    summary: str
    description: str
    parameters: list[Item]
    takes: str
    gives: str


class Reference(NamedTuple):
    description: str
    groups: dict[str, list[Operation]]
    objects: dict[str, list[Item]]


def reference(openapi: Json) -> Reference:
    groups: dict[str, list[Operation]] = {}
    for path, methods in openapi["paths"].items():
        for method, spec in methods.items():
            group = spec.get("tags", ["Other"])[0].capitalize()
            groups.setdefault(group, []).append(_operation(method, path, spec))
    objects = {
        name: [
            _item(key, field, key in schema.get("required", ()))
            for key, field in schema["properties"].items()
        ]
        for name, schema in openapi["components"]["schemas"].items()
        if "properties" in schema
    }
    return Reference(openapi["info"]["description"], groups, objects)


def _operation(method: str, path: str, spec: Json) -> Operation:
    parameters = [
        _item(each["name"], each["schema"], each["required"]) for each in spec.get("parameters", ())
    ]
    success = next(answer for status, answer in spec["responses"].items() if status.startswith("2"))
    words = spec["summary"].capitalize(), spec.get("description", "")
    return Operation(
        method.upper(), path, *words, parameters, _body(spec.get("requestBody", {})), _body(success)
    )


def _item(name: str, schema: Json, required: bool) -> Item:
    return Item(name, _type(schema), required, schema.get("description", ""))


def _body(message: Json) -> str:
    return ", ".join(
        _type(content.get("schema", {})) if media == "application/json" else media
        for media, content in message.get("content", {}).items()
    )


def _type(schema: Json) -> str:
    match schema:
        case {"$ref": str(target)}:
            return target.rpartition("/")[2]
        case {"anyOf": list(choices)}:
            return " | ".join(map(_type, choices))
        case {"enum": list(values)}:
            return " | ".join(map(repr, values))
        case {"const": value}:
            return repr(value)
        case {"items": dict(items)}:
            return f"[{_type(items)}]"
        case {"additionalProperties": dict(values)}:
            return f"{{name: {_type(values)}}}"
    return str(schema.get("format") or schema.get("type", "any"))
