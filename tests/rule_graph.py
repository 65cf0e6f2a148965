"""Draw Snakemake's rule graphs for docs/architecture.md. `make tables` runs this, with Graphviz."""

import html
import re
import subprocess
import tempfile
from pathlib import Path

from tests.folders import REPOSITORY, Folder

MAIN_LINE = {"nature", "reanalysis", "statistics", "osse", "sweep", "figure", "page"}
# Each graph's config, and the rules of the main line that it shows.
GRAPHS = {
    "main": (["--config", "outputs=[sweeps]", "sweeps={mine: {methods: [etkf_tv]}}"], MAIN_LINE),
    "paper": (["--configfile", REPOSITORY / "config/quick.yaml"], {"sweep", "figure", "page"}),
    "ranking": (["--configfile", REPOSITORY / "config/systems/wilks.yaml"], {"figure", "page"}),
}
STYLE = 'rankdir=LR; nodesep=0.12; node [shape=box style=rounded height=0.3 fontname="sans-serif"]'


def picture(name):
    return REPOSITORY / f"docs/figures/rules_{name}.svg"


def edges_of(arguments):
    with tempfile.TemporaryDirectory() as folder:
        dot = Folder(Path(folder)).modelerror("run", "--full-output", "--rulegraph", *arguments)
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', dot))
    return {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", dot) if a != b}


def reachable(start, edges):
    return {rule for a, b in edges if a == start for rule in {b, *reachable(b, edges)}}


def arrows_to_draw(name):
    """Return a graph's arrows, without those that a longer path implies."""
    arguments, kept = GRAPHS[name]
    hidden = {"all", *MAIN_LINE - kept}
    edges = {edge for edge in edges_of(arguments) if not hidden.intersection(edge)}
    return {f"{a}->{b}" for a, b in edges if b not in reachable(a, edges - {(a, b)})}


def arrows_drawn(name):
    return set(re.findall(r"<title>(\w+->\w+)</title>", html.unescape(picture(name).read_text())))


if __name__ == "__main__":
    for name in GRAPHS:
        graph = f"digraph {name} {{ {STYLE}; {'; '.join(sorted(arrows_to_draw(name)))} }}"
        subprocess.run(["dot", "-Tsvg", "-o", picture(name)], input=graph, text=True, check=True)
