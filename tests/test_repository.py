"""Things that are written in two places stay in step."""

import ast
import re
import tomllib

import yaml

import modelerror
from modelerror.config.reader import load
from modelerror.storage import published
from modelerror.treatments.catalogue import method_named
from tests import config_reference, method_reference, rule_graph
from tests.folders import REPOSITORY


def test_the_pinned_requirements_are_the_lock():
    packages = tomllib.loads((REPOSITORY / "uv.lock").read_text())["package"]
    expected, pending, seen = set(), [("modelerror", ("cluster",))], set()
    while pending:
        name, extras = entry = pending.pop()
        if entry not in seen:
            seen.add(entry)
            for package in (each for each in packages if each["name"] == name):
                expected.add(f"{name}=={package['version']}")
                needs = [package.get("dependencies", [])]
                needs += [package["optional-dependencies"][extra] for extra in extras]
                pending += [(n["name"], tuple(n.get("extra", []))) for each in needs for n in each]
    pinned = (REPOSITORY / "envs/requirements.txt").read_text().splitlines()
    ours = {each for each in expected if each.startswith("modelerror==")}
    assert {line.split()[0] for line in pinned} == expected - ours, "run make lock"
    conda = yaml.safe_load((REPOSITORY / "envs/environment.yaml").read_text())
    assert conda["dependencies"][-1]["pip"] == pinned, "run make lock"


def test_the_config_reference_is_the_model():
    assert config_reference.PAGE.read_text() == config_reference.updated(), "run make tables"


def test_the_tables_of_methods_are_their_declarations():
    for page in method_reference.PAGES:
        assert page.read_text() == method_reference.updated(page), "run make tables"


def test_the_shipped_configs_load():
    names = [load([path]).name for path in sorted(REPOSITORY.glob("config/*.yaml"))]
    assert names == ["beyond", "brajard", "paper", "quick", "rivers", "sqg", "sqg_sharp", "systems"]
    systems = {path.stem: load([path]) for path in REPOSITORY.glob("config/systems/*.yaml")}
    assert sorted(load([REPOSITORY / "config/systems.yaml"]).compare.rankings) == sorted(systems)
    assert all(name == each.name == each.system.name for name, each in systems.items())
    assert len({(*[*c.ranking.methods][:-1], c.tuning.candidates) for c in systems.values()}) == 1
    sqg, sharp = (load([REPOSITORY / f"config/{name}.yaml"]) for name in ("sqg", "sqg_sharp"))
    assert dict(sqg, name="", system="") == dict(sharp, name="", system="")
    assert all(
        method_named([*c.ranking.methods][-1]).treatment.is_reference for c in systems.values()
    )


def test_links_in_the_docs_lead_somewhere():
    for page in [REPOSITORY / "README.md", *REPOSITORY.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_manuals_system_is_the_example():
    example = (REPOSITORY / "examples/own_system.py").read_text()
    assert example[example.index("class ") :] in (REPOSITORY / "docs/systems.md").read_text()


def test_the_citation_gives_both_versions():
    version = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]["version"]
    citation = yaml.safe_load((REPOSITORY / "CITATION.cff").read_text())
    assert citation["version"] == version
    assert f"benchmark version {published.VERSION};" in citation["abstract"]


def test_the_public_names():
    assert modelerror.__all__ == [
        "InputError",
        "assimilate",
        "compare",
        "estimate",
        "learn_closure",
        "perturb",
        "twin_experiment",
    ]
    assert all(getattr(modelerror, name).__doc__ for name in modelerror.__all__)


# A package imports from the layers before its own, and those before `storage` know arrays only.
LAYERS = [
    ["base"],
    ["kernels"],
    ["statistics", "systems"],
    ["filters", "closures"],
    ["assimilation"],
    ["twin", "learning"],
    ["tuning"],
    ["comparison"],
    ["storage"],
    ["estimates"],
    ["treatments"],
    ["jobs", "figures"],
    ["archives"],
    ["stages"],
    ["config"],
    ["api"],
    ["paper", "ranking", "smoothing", "rivers"],
    ["report"],
    ["plan"],
    ["cli"],
]


def test_imports_run_one_way():
    root = REPOSITORY / "src/modelerror"
    assert {path.name for path in root.glob("*.py")} == {"__init__.py", "__main__.py"}
    height = {package: at for at, layer in enumerate(LAYERS) for package in layer}
    for path in root.glob("*/**/*.py"):
        package, imported = path.relative_to(root).parts[0], []
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert not node.level, path
                imported += [f"{node.module}.{alias.name}" for alias in node.names]
            elif isinstance(node, ast.Import):
                imported += [alias.name for alias in node.names]
        for top, other, *_ in (f"{name}.".split(".") for name in imported):
            if top == "modelerror" and other not in (package, ""):
                assert height[other] < height[package], f"{path} imports {other}"
                assert other != "archives" or package == "cli", f"{path} imports the file tool"
            if height[package] < height["storage"]:
                assert top not in ("xarray", "netCDF4", "pydantic", "snakemake"), path


def test_each_rule_takes_its_settings_from_the_plan_of_its_own_name():
    text = "".join(path.read_text() for path in REPOSITORY.glob("workflow/rules/*.smk"))
    rules = re.findall(r'(?s)\nrule (\w+):(.*?)\{SOURCE\}/([\w/]+)\.py"', f"\n{text}")
    assert len(rules) == text.count("    script:") > 25
    for name, body, script in rules:
        (plan,) = set(re.findall(r"(?:setting|provenance|memory_and_time)\((\w+\.\w+)", body))
        assert plan.endswith(f".{name}")
        assert all(key == value for key, value in re.findall(r'(\w+)=setting\(.*"(\w+)"', body))
        source = (REPOSITORY / f"src/modelerror/{script}.py").read_text()
        assert source.endswith('globals()["snakemake"])\n'), script


def test_the_rule_graph_in_the_docs_is_the_workflows():
    assert rule_graph.PAGE.read_text() == rule_graph.updated(), "run make tables"
