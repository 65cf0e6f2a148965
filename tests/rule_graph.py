"""Write Snakemake's rule graphs into docs/architecture.md. `make tables` runs this."""

import re
import tempfile
from pathlib import Path

from modelerror.study.report.docs import filled
from tests.folders import Folder

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs/architecture.md"
MAIN_LINE = {"nature", "reanalysis", "statistics", "osse", "sweep", "figure", "page"}
# Each graph's config, and the rules of the main line that it shows.
GRAPHS = {
    "main": (["--config", "outputs=[sweeps]", "sweeps={mine: {methods: [etkf_tv]}}"], MAIN_LINE),
    "paper": (["--configfile", ROOT / "config/quick.yaml"], {"sweep", "figure", "page"}),
    "ranking": (["--configfile", ROOT / "config/systems/wilks.yaml"], {"figure", "page"}),
}


def edges_of(arguments):
    with tempfile.TemporaryDirectory() as folder:
        dot = Folder(Path(folder)).modelerror("run", "--full-output", "--rulegraph", *arguments)
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', dot))
    return {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", dot) if a != b}


def reachable(start, edges):
    return {rule for a, b in edges if a == start for rule in {b, *reachable(b, edges)}}


def graph(arguments, kept):
    """Without the arrows that a longer path implies."""
    hidden = {"all", *MAIN_LINE - kept}
    edges = {edge for edge in edges_of(arguments) if not hidden.intersection(edge)}
    shown = [(a, b) for a, b in sorted(edges) if b not in reachable(a, edges - {(a, b)})]
    return "\n".join(["```mermaid", "flowchart LR", *(f"    {a} --> {b}" for a, b in shown), "```"])


def updated():
    graphs = {f"rules-{name}": graph(*chosen) for name, chosen in GRAPHS.items()}
    return filled(PAGE.read_text(encoding="utf-8"), graphs)


if __name__ == "__main__":
    PAGE.write_text(updated(), encoding="utf-8")
