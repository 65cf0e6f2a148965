"""The river study, on a made-up catchment that a local server offers."""

import hashlib
import os
import socket
import threading
from contextlib import nullcontext
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import rdata
import xarray as xr
from numpy.testing import assert_allclose

from modelerror import InputError
from modelerror.evaluation.comparison.scores import gaussian_crps
from modelerror.study.config.reader import load
from modelerror.study.plan import rivers
from modelerror.study.rivers.download import download
from modelerror.study.rivers.gauge import read_gauge
from modelerror.study.rivers.gr4j import GR4J, LOW_FLOW
from modelerror.study.rivers.joined import with_recent_spread
from modelerror.study.rivers.tailored import GR4JWithErrors, RainNoise, seasonal_bias
from tests.folders import REPOSITORY, Folder

TRUE = GR4J(300.0, 0.0, 80.0, 1.0)
DATES = pd.date_range("2001-01-01", "2003-12-31", name="date")


def weather():
    random = np.random.default_rng(0)
    rain = random.exponential(7, len(DATES)) * (random.random(len(DATES)) < 0.4)
    return np.column_stack([rain, 2 - 1.5 * np.cos(2 * np.pi * DATES.day_of_year / 365)])


@pytest.fixture(scope="module")
def table():
    """Its rain gauge is a fifth off, day by day."""
    measured = weather()
    real = measured.copy()
    real[:, 0] *= np.random.default_rng(1).lognormal(-0.02, 0.2, len(DATES))
    flow = np.exp(TRUE.run(real)[:, -1]) - LOW_FLOW
    flow[500:510] = np.nan
    columns = ["precipitation", "evaporation", "flow"]
    return pd.DataFrame(np.column_stack([measured, flow]).round(3), DATES, columns)


@pytest.fixture(scope="module")
def server(table, tmp_path_factory):
    """Its address, and the checksum of its one file."""
    folder = tmp_path_factory.mktemp("server")
    series = table.set_axis(["Ptot", "Evap", "Qmmd"], axis=1).reset_index(drop=True)
    series["Date"] = (DATES - pd.Timestamp(0)).total_seconds()
    rdata.write_rda(folder / "A1.rda", {"A1": {"TS": series}})
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as running:
        threading.Thread(target=running.serve_forever, daemon=True).start()
        checksum = hashlib.sha256((folder / "A1.rda").read_bytes()).hexdigest()
        yield f"http://127.0.0.1:{running.server_port}", checksum
        running.shutdown()


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def test_without_evaporation_or_exchange_the_model_conserves_water():
    states = TRUE.run(weather() * [1, 0])
    stored = states[-1, :4].sum() - TRUE.half_full()[:4].sum()
    assert stored + (np.exp(states[:, 4]) - LOW_FLOW).sum() == pytest.approx(weather()[:, 0].sum())


@pytest.mark.parametrize(("rain", "evaporation"), [(30.0, 2.0), (1.0, 6.0)])
def test_a_day_of_the_production_store_solves_its_differential_equation(rain, evaporation):
    store, steps = 120.0, 20_000
    for _ in range(steps):
        full, net = store / 300, (rain - evaporation) / steps
        store += net * (1 - full**2 if net > 0 else full * (2 - full))
    for _ in range(steps):  # percolation
        store -= (4 / 9) ** 4 * store**5 / (4 * 300.0**4) / steps
    assert TRUE(np.array([120.0, 0, 0, 0, 0]), (rain, evaporation))[0] == pytest.approx(store, 1e-6)


def test_a_day_of_the_routing_store_does_so_too_after_its_exchange():
    gained = 2 * (60 / 80) ** 3.5
    store = 60 + gained
    for _ in range(20_000):
        store -= store**5 / (4 * 80.0**4) / 20_000
    state = GR4J(300, 2, 80, 1)(np.array([0, 0, 0, 60.0, 0]), (0, 0))
    assert_allclose([state[3], np.exp(state[4]) - LOW_FLOW], [store, 60 + 2 * gained - store], 1e-4)


def test_the_tailored_errors_keep_the_mean_rain_and_add_to_the_flow(random):
    class Noise:
        normal = staticmethod(random.standard_normal)

    ensemble = np.tile([150, 1, 1, 40, 0.7, 0, 0.2], (50_000, 1)).T[None]
    drawn = RainNoise(0.5, 0.1, 0.5, 0).correct(ensemble.copy(), Noise)[0]
    assert_allclose([np.exp(drawn[5]).mean(), drawn[6].mean()], [1, 0.1], atol=0.01)
    assert_allclose(drawn[4] - drawn[6], 0.5)
    state = np.array([150, 1, 1, 40, 0, np.log(2), 0.2])
    expected = TRUE(state[:5], (20, 1)) + np.array([0, 0, 0, 0, 0.5])
    assert_allclose(GR4JWithErrors(TRUE)(state, (10, 1, 0.3))[:5], expected)
    season = pd.Series(1 + np.sin(4 * np.pi * DATES.day_of_year / 365.25), DATES)
    assert_allclose(seasonal_bias(season[:"2001"], DATES), season, atol=1e-9)


@pytest.mark.long
def test_the_study_runs_on_a_download_and_on_a_users_own_file(table, server, tmp_path):
    (tmp_path / "data").mkdir()
    table.to_csv(tmp_path / "data/my river.csv")
    (tmp_path / "study.yaml").write_text(f"""
name: study
outputs: rivers
rivers:
  address: {server[0]}
  members: 20
  trials: 1
  leads: 1
  methods: {{etkf_noise: {{inflation: 0, noise_std: 0.05}}}}
  gauges: {{A1: {{sha256: {server[1]}}}, Ma rivière: data/my river.csv, B2: null}}
  only: [A1, Ma rivière]
""")
    Folder(tmp_path).modelerror("run", "--cores", "2", "--configfile", "study.yaml", fresh=True)
    results = tmp_path / "results/study"
    fitted = xr.load_dataset(results / "calibrations/A1.nc")
    of_true_parameters = TRUE.run(weather())[:, -1] - np.log(table["flow"] + LOW_FLOW)
    assert fitted.attrs["training_rmse"] < np.sqrt((of_true_parameters["2002":"2002"] ** 2).mean())
    scores = xr.load_dataset(results / "rivers.nc")["rmse"].sel(lead=1)
    assert_allclose(scores.sel(gauge="A1"), scores.sel(gauge="Ma rivière"))
    seen = np.log(table["flow"] + LOW_FLOW)
    persistence = np.sqrt(((seen - seen.shift(1))["2003":] ** 2).mean())
    assert scores[0].sel(candidate="persistence") == pytest.approx(persistence)
    assert scores[0].sel(candidate="etkf_noise") < scores[0].sel(candidate="open_loop")
    assert len(pd.read_csv(results / "rivers.csv")) == scores.size
    assert "CC BY 4.0" in (results / "report.html").read_text()


def test_a_failed_download_says_what_to_do_and_leaves_no_file(server, tmp_path):
    output = [tmp_path / "A1.rda"]
    with pytest.raises(InputError, match=f"checksum {server[1]}, and the config expects 00"):
        download(f"{server[0]}/A1.rda", "0" * 64, output)
    with socket.socket() as unused:  # it is ours, and nothing listens on it
        unused.bind(("127.0.0.1", 0))
        for address in (server[0], f"http://127.0.0.1:{unused.getsockname()[1]}"):
            with pytest.raises(InputError, match=rf"download {address}/B2.rda .*rivers\.folder"):
                download(f"{address}/B2.rda", None, output)
    assert not list(tmp_path.iterdir())
    config = load([REPOSITORY / "config/rivers.yaml"], [f"rivers={{folder: '{tmp_path}'}}"])
    with pytest.raises(InputError, match=r"no file .*; download it from https.*/A273011002\.rda"):
        rivers.file_of(config, "A273011002")


def read(text, tmp_path, encoding="utf-8", **settings):
    (tmp_path / "gauge.csv").write_bytes(text.encode(encoding))
    usual = {"sha256": None, "area_km2": None, "test_from": None}
    return read_gauge(**usual | settings, file=tmp_path / "gauge.csv")


def test_a_table_as_people_save_it_reads_like_a_clean_one(table, tmp_path):
    clean = read(table.to_csv(), tmp_path)
    assert_allclose(clean.to_dataframe(), table)
    assert clean.attrs == {"train_from": "2002-01-01", "train_to": "2002", "test_from": "2003"}
    french = table.set_axis(["Ptot (mm)", "ETP [mm]", "Q"], axis=1).assign(qualité="bonne")
    text = french[::-1].to_csv(sep=";", decimal=",", date_format="%d/%m/%Y", na_rep="NA")
    for encoding in ("cp1252", "utf-8-sig", "utf-16"):
        saved = f"Débits\n\n{text};;;;\n".replace("\n", "\r\n")
        xr.testing.assert_identical(read(saved, tmp_path, encoding), clean)
    with pytest.warns(UserWarning, match="10 negative flows are taken as gaps"):
        xr.testing.assert_identical(read(table.to_csv(na_rep="-9999"), tmp_path), clean)
    in_volume = table.assign(flow=table["flow"] * 1e-3 * 500e6 / 86_400).to_csv()
    xr.testing.assert_allclose(read(in_volume, tmp_path, area_km2=500), clean)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.drop(columns="evaporation"), "no column for the evaporation. Line 1 names"),
        (lambda t: t.assign(Q=t["flow"]), "'flow' and 'Q' could each be the flow"),
        (lambda t: t.drop(DATES[40]), "no precipitation for 2001-02-10"),
        (lambda t: pd.concat([t, t[:1] + 1]), "2001-01-01 has several rows"),
        (lambda t: t.assign(flow=t["flow"] * 20), "give the gauge's area_km2"),
        (lambda t: t.assign(flow=t["flow"].fillna(9999)), "9999, looks like a fill value"),
        (lambda t: t.assign(flow=t["flow"].astype(object).fillna("ice")), "line 502, 'ice'"),
        (lambda t: t.replace({"precipitation": {0: -999}}), "-999, looks like a fill value"),
        (
            lambda t: t.assign(precipitation=t["precipitation"].shift(fill_value=2345)),
            "2345 mm, cannot be",
        ),
        (lambda t: t.rename(columns={"flow": "Q (m3/s)"}), "m3/s, so give the gauge's area_km2"),
        (lambda t: t.rename(columns={"flow": "Q (furlongs)"}), "'furlongs', is unknown"),
        (lambda t: t.rename(columns={"precipitation": "P (l/s)"}), "'l/s', is unknown"),
        (lambda t: t.assign(evaporation=-t["evaporation"] / 1000), "-0.731 mm a year.*sign"),
        (lambda t: t.assign(evaporation=t["evaporation"] / 1000), "evaporation comes to 0.731 mm"),
        (
            lambda t: t.assign(flow=t["flow"].map(lambda q: f"{1000 * q:,.0f}")),
            "comma in the flow on line",
        ),
        (
            lambda t: t.set_axis(
                DATES.strftime("%F").str.replace("2001-01-09", "?").rename("date")
            ),
            "line 10, '.', is no date",
        ),
        (lambda t: t[:"2002"], "the training period has 0 flows"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(table, tmp_path, spoil, message):
    with pytest.raises(InputError, match=message):
        read(spoil(table).to_csv(), tmp_path)


@pytest.mark.parametrize(
    ("column", "header", "factor"),
    [
        ("flow", "Discharge (m³/s)", 50 / 86.4),
        ("flow", "Q [m3 s-1]", 50 / 86.4),
        ("flow", "Discharge[ls-1]", 50_000 / 86.4),
        ("flow", "flow_cfs", 50 / 86.4 / 0.028316847),
        ("precipitation", "prcp(mm/day)", 1),
        ("precipitation", "Rain (in)", 1 / 25.4),
        ("precipitation", "P (kg m-2 s-1)", 1 / 86_400),
        ("evaporation", "PET [m]", 1e-3),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_unit_in_a_header_is_converted(table, tmp_path, column, header, factor, encoding):
    saved = table.assign(**{column: table[column] * factor}).rename(columns={column: header})
    found = read(saved.to_csv(), tmp_path, encoding, area_km2=50 if column == "flow" else None)
    assert_allclose(found.to_dataframe(), table, rtol=1e-6)


def test_dew_and_notes_pass_but_a_stray_quote_or_a_needless_area_does_not(table, tmp_path):
    saved = table.assign(note="")
    saved.loc["2002-01-10", ["evaporation", "note"]] = -1.33, "dew,\nchecked"
    assert_allclose(read(saved.to_csv(), tmp_path).to_dataframe(), saved[list(table)])
    for spoiled in ([700], [700, 705]):
        lines = table.assign(note="").to_csv().splitlines()
        lines = [line + '"checked' * (at in spoiled) for at, line in enumerate(lines)]
        with pytest.raises(InputError, match="line 701 opens a quote"):
            read("\n".join(lines), tmp_path)
    with pytest.raises(InputError, match="mm/d, a depth, but the gauge's area_km2"):
        read(table.rename(columns={"flow": "flow (mm/d)"}).to_csv(), tmp_path, area_km2=50)
    with pytest.raises(InputError, match="Check the flow's unit, m³/s, and the area of 5 km²"):
        read(table.to_csv(), tmp_path, area_km2=5)


@pytest.mark.long
def test_a_corrected_file_with_an_older_date_is_read_again(table, tmp_path):
    folder = Folder(tmp_path, "rivers: {gauges: {Brook: brook.csv}}")
    for factor, date in [(1, 1.7e9), (0.7, 1.6e9)]:
        table.assign(flow=factor * table["flow"]).to_csv(tmp_path / "brook.csv")
        os.utime(tmp_path / "brook.csv", (date, date))
        folder.run("results/tiny/gauges/Brook.nc")
        assert_allclose(
            xr.load_dataset(folder.results / "gauges/Brook.nc")["flow"], factor * table["flow"]
        )
    assert not folder.planned("results/tiny/gauges/Brook.nc")


@pytest.mark.parametrize(
    ("answers", "waits", "fault"),
    [
        ([(429, "7"), (503, None), (200, 1000)], [7, 2], None),
        ([(200, 2000)], [], "cut short, after 1,000 of 2,000 bytes"),
        ([(503, "86400")], [], "asks for a wait of 86400 s"),
        ([(429, "0")] * 5, [0] * 4, "429"),
    ],
)
def test_a_busy_server_is_waited_for_and_half_a_file_is_not_stored(
    answers, waits, fault, tmp_path, monkeypatch
):
    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            status, detail = next(pending)
            self.send_response(status)
            if detail is not None:
                self.send_header("Content-Length" if status == 200 else "Retry-After", detail)
            self.end_headers()
            self.wfile.write(bytes(1000))

    pending, waited = iter(answers), []
    monkeypatch.setattr(
        "modelerror.study.rivers.download.time", SimpleNamespace(sleep=waited.append)
    )
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=[0.01], daemon=True).start()
        with pytest.raises(InputError, match=fault) if fault else nullcontext():
            download(f"http://127.0.0.1:{running.server_port}/A1.rda", None, [tmp_path / "A1.rda"])
        running.shutdown()
    assert (waited, (tmp_path / "A1.rda").exists()) == (waits, not fault)


def test_the_control_knows_only_the_errors_before_a_forecast_is_made():
    errors = xr.DataArray([[[2.0, 2, 2, 2, 10, np.nan]]], dims=["candidate", "lead", "date"])
    baseline = xr.Dataset(
        {"forecast": errors, "forecast_std": 0 * errors + 3, "crps": errors[..., 0]}, {"lead": [2]}
    ).assign(observed=("date", np.zeros(6)))
    spreads = np.array([3, 3, *[2 * np.sqrt(np.pi / 2)] * 3])
    expected = gaussian_crps(errors.values.ravel()[:5], spreads).mean()
    assert with_recent_spread(baseline)["crps"].item() == pytest.approx(expected)
