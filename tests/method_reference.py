"""Write the manual's entries of the treatments from their declarations. `make tables` runs this."""

from dataclasses import replace
from pathlib import Path

from modelerror.base.sections import FilterSection
from modelerror.base.settings import INFLATION, RADIUS, RELAXATION
from modelerror.study.report.docs import fill_blocks
from modelerror.treatments.catalogue import built_in_treatments

PAGE = Path(__file__).parents[1] / "docs/treatments.md"
NEEDS = {
    "an archive": "Needs: increments. ",
    "a long record": "Needs: a long series. ",
}


def table(columns, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [columns, ["---"] * len(columns), *rows])


def entry(treatment):
    """An equation or advice that it only inherits would be its parent's."""
    own = vars(treatment)
    needs = "".join({NEEDS.get(need.requirement, "") for need in treatment.needs})
    settings = ", ".join(f"`{setting.name}`" for setting in treatment.settings) or "none"
    is_cited = any(mark in treatment.source for mark in ("(", "DAPPER"))
    source = f" Source: {treatment.source}." if is_cited else ""
    parts = [
        f"### {treatment.name}",
        treatment.__doc__.splitlines()[0],
        f"$$\n{own['equation']}\n$$" if "equation" in own else "",
        own.get("advice", ""),
        f"{needs}Settings: {settings}.{source}",
    ]
    return "\n\n".join(filter(None, parts))


def setting_row(setting):
    name = f"`{setting.name}`" + (f" (`{setting.alias}`)" if setting.alias else "")
    search = "{:g} to {:g}".format(*setting.search) if setting.search else ""
    return [name, setting.meaning, str(setting.default), search]


def updated():
    treatments = [each for name, each in sorted(built_in_treatments().items()) if name]
    treatments = [each for each in treatments if not each.is_reference]  # see docs/ranking.md
    settings = {setting for treatment in treatments for setting in treatment.settings}
    settings |= {replace(INFLATION, default=FilterSection().inflation), RELAXATION}
    settings.add(replace(RADIUS, default=FilterSection().radius))
    blocks = {
        "treatments": "\n\n".join(map(entry, treatments)),
        "settings": table(
            ["Setting", "Meaning", "Default", "Search range"],
            sorted(map(setting_row, settings)),
        ),
    }
    return fill_blocks(PAGE.read_text(encoding="utf-8"), blocks)


if __name__ == "__main__":
    PAGE.write_text(updated(), encoding="utf-8")
