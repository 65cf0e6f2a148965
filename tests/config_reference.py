"""Write the table of keys in docs/config.md from the config model. `make tables` runs this."""

import json
from pathlib import Path

from modelerror.study.config.model import Config
from modelerror.study.report.docs import fill_blocks

PAGE = Path(__file__).parents[1] / "docs/config.md"


def choices(schema):
    """Return the words that a key allows, if it takes words."""
    inner = [*schema.get("anyOf", []), *([schema["items"]] if "items" in schema else [])]
    return schema.get("enum", []) + [word for each in inner for word in choices(each)]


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
            if words := choices(field):
                meaning += ": " + ", ".join(f"`{word}`" for word in words)
            yield f"| `{prefix}{key}` | {default} | {meaning} |"


def updated():
    schema = Config.model_json_schema()
    lines = ["| Key | Default | Meaning |", "| --- | --- | --- |"]
    lines += rows(schema, Config().model_dump(), schema["$defs"])
    return fill_blocks(PAGE.read_text(encoding="utf-8"), {"config-keys": "\n".join(lines)})


if __name__ == "__main__":
    PAGE.write_text(updated(), encoding="utf-8")
