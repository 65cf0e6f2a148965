"""Write the table of keys in docs/config.md from the config model. `make tables` runs this."""

import json
from pathlib import Path

from modelerror.study.config.model import Config
from modelerror.study.report.docs import filled

PAGE = Path(__file__).parents[1] / "docs/config.md"
SIGNS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "&lt;"}


def allowed(schema):
    if "anyOf" in schema:
        return ", or ".join(map(allowed, schema["anyOf"]))
    if "enum" in schema:
        return ", ".join(schema["enum"])
    if isinstance(values := schema.get("additionalProperties"), dict) and "maximum" in values:
        return f"name: {allowed(values)}"
    if "items" in schema:
        return f"list: {allowed(schema['items'])}"
    limits = [f"{sign} {schema[key]:g}" for key, sign in SIGNS.items() if key in schema]
    return " ".join([schema["type"], ", ".join(limits)]).strip()


def rows(schema, defaults, definitions, prefix=""):
    for key, field in schema["properties"].items():
        if "$ref" in field:
            section = definitions[field["$ref"].rpartition("/")[2]]
            yield from rows(section, defaults[key], definitions, f"{key}.")
        else:
            default = "the paper's" if key == "sweeps" else f"`{json.dumps(defaults[key])}`"
            meaning = field["description"].replace("<", "&lt;")
            yield f"| `{prefix}{key}` | {default} | {allowed(field)} | {meaning} |"


def updated():
    schema = Config.model_json_schema()
    lines = ["| Key | Default | Allowed | Meaning |", "| --- | --- | --- | --- |"]
    lines += rows(schema, Config().model_dump(), schema["$defs"])
    return filled(PAGE.read_text(encoding="utf-8"), {"config-keys": "\n".join(lines)})


if __name__ == "__main__":
    PAGE.write_text(updated(), encoding="utf-8")
