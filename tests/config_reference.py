"""Write the table of keys in docs/config.md from the config model. `make tables` runs this."""

import json
import math
from pathlib import Path

from modelerror.study.config.model import Config
from modelerror.study.report.docs import filled

PAGE = Path(__file__).parents[1] / "docs/config.md"
SIGNS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "&lt;"}
HUGE = 10**4  # a limit from here on only guards against slips, and the table leaves it out


def allowed(schema):
    if "anyOf" in schema:
        return " or ".join(map(allowed, schema["anyOf"]))
    if "enum" in schema:
        return ", ".join(schema["enum"])
    if isinstance(values := schema.get("additionalProperties"), dict) and "maximum" in values:
        return f"name: {allowed(values)}"
    if "items" in schema:
        return f"list: {allowed(schema['items'])}"
    least, most = schema.get("minimum"), schema.get("maximum", math.inf)
    whole = "integer " if schema["type"] == "integer" else ""
    if least is not None and most < HUGE:
        return f"{whole}{least:g} to {most:g}"
    limits = [
        f"{sign} {schema[key]:g}" for key, sign in SIGNS.items() if schema.get(key, HUGE) < HUGE
    ]
    return whole + ", ".join(limits) if limits else schema["type"]


def rows(schema, defaults, definitions, prefix=""):
    for key, field in schema["properties"].items():
        if "$ref" in field:
            section = definitions[field["$ref"].rpartition("/")[2]]
            yield from rows(section, defaults[key], definitions, f"{key}.")
        else:
            default = (
                "the paper's"
                if key == "sweeps"
                else f"`{json.dumps(defaults[key], separators=(',', ':'))}`"
            )
            meaning = field["description"].replace("<", "&lt;")
            yield f"| `{prefix}{key}` | {default} | {allowed(field)} | {meaning} |"


def updated():
    schema = Config.model_json_schema()
    lines = ["| Key | Default | Allowed | Meaning |", "| --- | --- | --- | --- |"]
    lines += rows(schema, Config().model_dump(), schema["$defs"])
    return filled(PAGE.read_text(encoding="utf-8"), {"config-keys": "\n".join(lines)})


if __name__ == "__main__":
    PAGE.write_text(updated(), encoding="utf-8")
