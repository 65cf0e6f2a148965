"""Copy the current full-scale results into the docs, so that no number is typed by hand.

Text goes between the lines `<!-- results:NAME -->` and `<!-- end -->`.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from PIL import Image

from modelerror.base.errors import InputError
from modelerror.base.files import atomic_write, write_text
from modelerror.study.figures.cells import ReportTable
from modelerror.study.jobs.script import run
from modelerror.study.paper.tables import failed_table, reproduced_table
from modelerror.study.ranking.shipping import ship
from modelerror.study.report.captions import caption, category
from modelerror.study.report.content import sections

_PAGES = (
    "README.md",
    "docs/claims.md",
    "docs/information.md",
    "docs/ranking.md",
    "docs/closures.md",
    "docs/grids.md",
    "docs/smoothing.md",
    "docs/rivers.md",
)
_WIDTH = 1000
_GALLERIES = {"claims": "The paper's figures", "readings": "Interpretations"}


def publish(config: Mapping[str, Any], figures: list[Path], **files: Any) -> None:
    if not all(Path(page).is_file() for page in _PAGES):
        raise InputError("the docs target works in a checkout of the repository only")
    pages = {page: Path(page).read_text(encoding="utf-8") for page in _PAGES}
    names, blocks, text = [], {}, "".join(pages.values())
    system = config["system"]["name"]
    for path in figures:
        figure = path.stem
        name = figure if system == "lorenz96" else f"{system}_{figure}"
        blocks[f"figure-{name}"] = f"![{name}](figures/{name}.png)\n\n{caption(figure)}"
        in_gallery = category(figure) in _GALLERIES.values()
        if in_gallery or f"results:figure-{name} " in text or f"figures/{name}.png" in text:
            names.append(name)
            with Image.open(path) as image, atomic_write(f"docs/figures/{name}.png") as partial:
                image.thumbnail((_WIDTH, _WIDTH))
                reduced = image.convert("RGB").quantize(255, Image.Quantize.MAXCOVERAGE)
                reduced.save(partial, optimize=True)
    if "lags" in files:
        by_key = {f"{system}-smoothing": sections(files)["smoothing"]}
    else:
        by_key = sections(files) if system == "lorenz96" else {}  # another gives its figures only
    for key, section in by_key.items():
        prefix = f"{config['name']}-" if key in ("answer", "run") else ""
        blocks[f"{prefix}{key}-findings"] = "\n\n".join(section.findings)
        blocks[f"{key}-table"] = "".join(map(_markdown, section.tables[:1]))
        if section.claims:
            blocks["reproduced-table"] = _markdown(reproduced_table(section.claims))
            blocks["claims-table"] = _markdown(failed_table(section.claims))
        blocks[f"{key}-figures"] = "\n\n".join(
            f"![{name}](figures/{name}.png)\n\n{caption(name)}"
            for name in names
            if category(name) == _GALLERIES.get(key)
        )
    if "systems" in files:
        ship(files["systems"])
    for page, text in pages.items():
        write_text(page, fill_blocks(text, blocks))


def fill_blocks(text: str, blocks: dict[str, str]) -> str:
    def fill(match: re.Match[str]) -> str:
        return f"{match[1]}{blocks[match[2]]}\n{match[3]}" if match[2] in blocks else match[0]

    return re.sub(r"(<!-- results:([\w-]+) -->\n).*?(<!-- end -->)", fill, text, flags=re.DOTALL)


def _markdown(table: ReportTable) -> str:
    rows = [table.columns, ["---"] * len(table.columns), *table.rows]
    lines = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return f"{table.note}\n\n{lines}".lstrip().replace("*", r"\*")


if __name__ == "__main__":
    run(publish, globals().get("snakemake"))
