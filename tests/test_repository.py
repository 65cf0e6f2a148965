"""Things that are written in two places stay in step."""

import ast
import graphlib
import re
import tomllib
from collections import Counter

import pytest
import yaml

import modelerror
from modelerror.study.config.reader import load
from modelerror.study.ranking import published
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
    assert method_reference.PAGE.read_text() == method_reference.updated(), "run make tables"


def test_the_shipped_configs_load():
    names = [load([path]).name for path in sorted(REPOSITORY.glob("config/*.yaml"))]
    assert names == [
        "beyond",
        "brajard",
        "paper",
        "information",
        "mine",
        "quick",
        "rivers",
        "sqg",
        "sqg_sharp",
        "systems",
    ]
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
        "forecast",
        "learn_closure",
        "perturb",
        "twin_experiment",
    ]
    assert all(getattr(modelerror, name).__doc__ for name in modelerror.__all__)


# A package imports only from those before it.
PACKAGES = [
    "base",
    "systems",
    "assimilation",
    "estimation",
    "treatments",
    "evaluation",
    "tables",
    "archives",
    "api",
    "study",
    "cli",
]
SOURCE = REPOSITORY / "src/modelerror"


def imports_by_module():
    """Each module's imports of our other modules, wherever in the file they stand."""
    paths = {
        ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts): path
        for path in SOURCE.glob("*/**/*.py")
    }
    graph = {}
    for module, path in paths.items():
        named = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert not node.level, path
                named |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
            elif isinstance(node, ast.Import):
                named |= {alias.name for alias in node.names}
        graph[module] = named & paths.keys()
    return graph


def test_imports_run_one_way():
    assert {path.parent.name for path in SOURCE.glob("*/__init__.py")} == set(PACKAGES)
    graph = imports_by_module()
    graphlib.TopologicalSorter(graph).prepare()  # which raises if there is a circle
    for module, imported in graph.items():
        for other in imported:
            ours, theirs = (PACKAGES.index(name.split(".")[1]) for name in (module, other))
            assert theirs <= ours, f"{module} imports {other}"


def test_the_tests_lie_as_the_source_does():
    assert all(list(REPOSITORY.glob(f"tests/{package}/test_*.py")) for package in PACKAGES)


def test_no_two_classes_share_a_name():
    texts = (path.read_text() for path in SOURCE.rglob("*.py"))
    names = Counter(name for text in texts for name in re.findall(r"(?m)^class (\w+)", text))
    assert [name for name, count in names.items() if count > 1] == []


def test_each_rule_takes_its_settings_from_the_plan_of_its_own_name():
    text = "".join(path.read_text() for path in REPOSITORY.glob("workflow/rules/*.smk"))
    rules = re.findall(r'(?s)\nrule (\w+):(.*?)\{SOURCE\}/([\w/]+)\.py"', f"\n{text}")
    assert len(rules) == text.count("    script:") > 25
    for name, body, script in rules:
        (plan,) = set(re.findall(r"(?:setting|provenance|memory_and_time)\((\w+\.\w+)", body))
        assert plan.endswith(f".{name}")
        assert all(key == value for key, value in re.findall(r'(\w+)=setting\(.*"(\w+)"', body))
        source = (REPOSITORY / f"src/modelerror/{script}.py").read_text()
        assert source.endswith('globals().get("snakemake"))\n'), script


@pytest.mark.parametrize("name", rule_graph.GRAPHS)
def test_the_rule_graph_in_the_docs_is_the_workflows(name):
    assert rule_graph.arrows_drawn(name) == rule_graph.arrows_to_draw(name), "run make tables"
