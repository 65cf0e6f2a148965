"""Write the tables of methods in the docs. `make tables` runs this."""

from pathlib import Path

from modelerror.report.docs import filled
from modelerror.treatments.catalogue import built_in_treatments

PAGES = [Path(__file__).parents[1] / f"docs/{name}.md" for name in ("method", "observations")]


def table(columns, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [columns, ["---"] * len(columns), *rows])


def names(declared):
    return ", ".join(f"`{each.name}`" for each in declared)


def treatment_row(treatment):
    summary = treatment.__doc__.splitlines()[0]
    needs, settings = names(treatment.needs), names(treatment.settings)
    return [f"`{treatment.name}`", summary, needs, settings, treatment.source]


def setting_row(setting):
    name = f"`{setting.name}`" + (f" (`{setting.alias}`)" if setting.alias else "")
    search = "{:g} to {:g}".format(*setting.search) if setting.search else ""
    neutral = "" if setting.neutral is None else str(setting.neutral)
    return [name, setting.meaning, str(setting.default), search, neutral]


def updated(page):
    treatments = [each for name, each in sorted(built_in_treatments().items()) if name]
    settings = {setting for treatment in treatments for setting in treatment.settings}
    tables = {
        "treatments": table(
            ["Treatment", "What it does in each cycle", "Needs", "Settings", "Source"],
            map(treatment_row, treatments),
        ),
        "carried": table(
            ["Treatment", "What it carries from cycle to cycle"],
            [[f"`{each.name}`", each.carries] for each in treatments if each.carries],
        ),
        "settings": table(
            ["Setting", "Meaning", "Default", "Search range", "Neutral value"],
            sorted(map(setting_row, settings)),
        ),
    }
    return filled(page.read_text(encoding="utf-8"), tables)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(updated(page), encoding="utf-8")
