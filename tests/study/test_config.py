"""What a config may say, and how the rest is refused."""

import pytest
import yaml

from modelerror.base.config_types import Section
from modelerror.base.errors import InputError
from modelerror.study.config.model import Config
from modelerror.study.config.reader import load
from tests.folders import REPOSITORY


@pytest.fixture
def read(tmp_path):
    def read(text, *arguments):
        path = tmp_path / "config.yaml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load([path], arguments)

    return read


def sweep(over, methods="etkf"):
    return f"sweeps: {{mine: {{methods: {methods}, over: {over}}}}}"


def test_the_shipped_config_is_the_defaults_with_every_key_commented():
    path = REPOSITORY / "config/config.yaml"
    assert dict(load([path])) == dict(load())
    text = path.read_text()
    shipped, elsewhere = yaml.safe_load(text), {}
    for name in ("beyond.yaml", "rivers.yaml"):
        elsewhere |= yaml.safe_load((path.parent / name).read_text())
    for name, value in Config():
        assert name in shipped
        if isinstance(value, Section):
            assert set(shipped[name] or elsewhere[name]) == set(dict(value))
    keys = [line for line in text.partition("\nsweeps:")[0].splitlines() if ":" in line]
    assert all("#" in line for line in keys)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "# nothing",
        "execution: {paper_precision: Single}",
        "nature: {time_step: 5e-3}",
        "filter: {members: '72', inflation: \"0.9\", radius: 03}",
        "filter:\nsweeps:\nnature: {}\ntreatments:\nranking: {methods: }",
        "sweeps: {alpha: , coupling: {over: }}",
        "reanalysis: {method: ETKF}\nreadings: {taper: Gaspari-Cohn}",
        "sweeps: {ensemble_size: {over: {members: [72,60,48, 36, 24, 12, 12.0]}}}",
        "nature: &n {forcing: 10}\nlyapunov: {<<: {steps: 1_000_000}}",
        "lyapunov: {steps: 1e6}",
        "nature: {fast_per_slow: 1e1}\ndiagnostics: {trace_cycles: 3e2}",
    ],
)
def test_other_spellings_of_the_defaults(read, text):
    assert read(text).model_dump() == load().model_dump()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "latin-1"])
def test_encodings(read, encoding):
    assert read("# café\r\nfilter:\r\n  members: 9  # ±\r\n".encode(encoding)).filter.members == 9


def test_command_line_values(read):
    config = read(
        "filter: {alpha: 2}", "filter={members: 10, radius: null}", "preview=false", "name=007"
    )
    assert (config.filter.members, config.filter.radius, config.filter.alpha) == (10, None, 2)
    assert (config.preview, config.name) == (False, "007")


def test_accents_may_be_typed_apart(read):
    assert read("name: cafe\u0301").name == "caf\xe9"


def test_lists(read):
    mine = read(
        sweep("{alpha: [1.004, 1, 1.0, 1.001], members: 8, radius: [null, 2]}", "ETKF-TV")
    ).sweeps["mine"]
    assert mine.methods == ["etkf_tv"]
    assert mine.over.axes() == {"radius": [2, None], "alpha": [1, 1.001, 1.004], "members": [8]}


def test_a_grid_is_replaced_and_a_sweep_can_be_dropped(read):
    sweeps = read("sweeps: {alpha: {over: {members: 9}}, coupling: false}").sweeps
    assert sweeps["alpha"].over.axes() == {"members": [9]}
    assert "coupling" not in sweeps


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("filtr: {}", "filtr: unknown key; did you mean 'filter'"),
        ("filter: {member: 3}", "filter.member: unknown key; did you mean 'members'"),
        (sweep("{inflaton: 1}"), "over.inflaton: unknown key; did you mean 'inflation'"),
        (sweep("{}", "etkf_tw"), "unknown method 'etkf_tw'; did you mean 'etkf_t"),
        (sweep("{}", "letkf_tc"), "use letkf_sqrt"),
        (sweep("{alpha: []}"), "sweeps.mine.over.alpha"),
        ("sweeps: {mine: {over: {alpha: 1}}}", "sweeps.mine.methods is missing"),
        ("seed: 1\nseed: 2", "line 2: seed: the key is repeated"),
        ("ranking: {methods: {ETKF: {}, etkf: {}}}", "repeated"),
        ("filter:\n  inflation: 0,9", "filter.inflation: 0,9 looks like a decimal comma"),
        ("filter: {inflation: 0,9}", "filter.inflation: 0,9 looks like a decimal comma"),
        (sweep("{alpha: [0,5, 1]}"), "0,5 looks like a decimal comma"),
        (sweep("{alpha: [0,05]}"), "0,05 looks like a decimal comma"),
        (sweep("{alpha: [0,2,0,4]}"), "0,2 looks like a decimal comma"),
        ("filter: {members: 1}", "filter.members = 1: must be greater than or equal to 2"),
        ("filter: {members: 2.5}", "filter.members = 2.5"),
        ("filter: {members: true}", "filter.members = true"),
        ("filter: {members: }", "filter.members = (empty)"),
        ("filter: 3", "filter = 3: must be a section"),
        ("observations: {variance: 0}", "observations.variance = 0: must be greater than 0"),
        ("filter: {alpha: .nan}", "filter.alpha = .nan"),
        ("filter: {alpha: NaN}", "filter.alpha = NaN: must be a finite number"),
        ("observations: {interval: 0.012}", "must be a whole multiple of nature.time_step"),
        ("reanalysis: {interval: 0.001}", "reanalysis.interval = 0.001"),
        ("observations: {count: 37}", "observations.count = 37: must be at most"),
        ("name: ../up", "stays inside results/"),
        ("name: /tmp", "stays inside results/"),
        ("name: '..'", "stays inside results/"),
        ("sweeps: {a/b: {methods: etkf}}", "stays inside results/"),
        ("name: caf\xe9".encode("latin-1"), "save the file as UTF-8"),
        ("readings: {taper: box}", "'gaspari_cohn' or 'gaussian'"),
        (
            "system: {name: wilks, parameters: {fast_per_slow: 1e9}}\noutputs: closure",
            "counts past",
        ),
        (
            "system: {name: wilks, parameters: {time_step: 1e-300}}\noutputs: closure",
            "steps for one cycle",
        ),
        pytest.param(
            f"name: &a {'x' * 50_000}\ncompare: {{rankings: [{'*a, ' * 9}*a]}}",
            "aliases written out",
            id="aliases",
        ),
        ("treatments: {mine: 'nowhere:Thing'}", "treatments.mine: cannot import"),
        ("treatments: {mine: 'fractions:Fraction'}", "correct(ensemble, noise)"),
        ("ranking: {methods: {etkf: {alpha: [0.1, 1]}}}", "no such setting"),
        ("filter:\n\tmembers: 3", "line 2: not valid YAML"),
        ("- 1", "must hold lines of 'key: value'"),
        ("a: &a [*a]", "nested too deeply"),
    ],
)
def test_refusals_name_the_cause_in_one_line(read, text, message):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert message in str(refusal.value)
    assert "\n" not in str(refusal.value)
