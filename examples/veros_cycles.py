"""Correct a real ocean model through its restart files. `make veros` runs this.

Veros's ACC set-up is nature, and its restarts stand for analyses, which are therefore perfect. The
model is the same set-up with two parameters changed. `modelerror estimate` sees the first cycles,
`modelerror perturb` corrects the later forecasts, and Veros goes on from the files that it wrote.
"""

import argparse
import os
import shlex
import shutil
import subprocess
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

os.environ["VEROS_LOGLEVEL"] = "error"  # read when Veros is imported

import h5py
import numpy as np
from matplotlib.figure import Figure
from veros import veros_routine
from veros.setups.acc import ACCSetup

DAYS = 5  # of a cycle
WRONG = {"r_bot": 2e-5, "c_k": 0.2}  # bottom friction and vertical mixing, both doubled
# Without w the corrected flow would not conserve mass, and the temperature would end up worse.
STATE = ["core/temp", "core/u", "core/v", "core/w", "core/psi"]
SCORED = {"temp": "Temperature, K", "u": "u, m/s", "v": "v, m/s"}
# The label, the colour and the flags of `perturb`.
CORRECTIONS = {
    "mean": ("The mean", "#0072B2", ["--alpha-slope", "0"]),
    "slope": ("The mean and the slope", "#E69F00", []),
}


class QuietAcc(ACCSetup):
    @veros_routine
    def set_diagnostics(self, state):
        state.diagnostics.clear()


def restart(run: str, cycle: int) -> Path:
    return Path(run, f"{cycle:03}.h5")


def advance(start: Path | None, end: Path, changes: dict[str, float], days: int = DAYS) -> None:
    """Run Veros from one restart file, or from rest, to the next."""
    end.parent.mkdir(exist_ok=True)
    files = {"restart_input_filename": start and str(start), "restart_output_filename": str(end)}
    simulation = QuietAcc(override={"runlen": days * 86400.0, **files, **changes})
    simulation.setup()
    simulation.run(show_progress_bar=False)


def forecast(cycle: int) -> None:
    advance(restart("analysis", cycle - 1), restart("forecast", cycle), WRONG)


def estimate(program: str, cycles: range) -> None:
    command = [program, "estimate", "--slope", "--variables", *STATE, "-o", "error.nc"]
    command += ["--level-dims", "axis2_15"]  # Veros does not name its axes; this one is the depth
    for run in ("analysis", "forecast"):
        command += [f"--{run}", *(str(restart(run, cycle)) for cycle in cycles)]
    subprocess.run(command, check=True)


def perturb(program: str, correction: str, files: list[Path], folder: str) -> None:
    """There is one run and no ensemble, so the random part is left out."""
    command = [program, "perturb", *map(str, files), "--statistics", "error.nc", "-o", f"{folder}/"]
    command += ["--seed", "1", "--member", "1", "--alpha-random", "0", *CORRECTIONS[correction][2]]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{shlex.join(command)} failed: {done.stderr}")


def run_on(program: str, cycles: range, correction: str | None) -> None:
    """The model alone from the last analysis of the training, corrected after each cycle or not."""
    state = restart("analysis", cycles[0] - 1)
    for cycle in cycles:
        start, state = state, restart(f"before_{correction}" if correction else "run_none", cycle)
        advance(start, state, WRONG)
        if correction:
            perturb(program, correction, [state], f"run_{correction}")
            state = restart(f"run_{correction}", cycle)


def present(path: Path, name: str) -> np.ndarray:
    """A restart holds three time levels, and two rows of halo on each side."""
    with h5py.File(path) as file:
        return file["core"][name][2:-2, 2:-2, :, file["core/tau"][()]]


def errors(run: str, name: str, cycles: range) -> np.ndarray:
    """The RMS error over the water, at each cycle."""
    results = []
    for cycle in cycles:
        truth = present(restart("analysis", cycle), name)
        difference = present(restart(run, cycle), name) - truth
        results.append(np.sqrt(np.mean(difference[truth != 0] ** 2)))
    return np.array(results)


def plot(cycles: range) -> None:
    figure = Figure((7.2, 5.6), layout="constrained")
    days = DAYS * np.arange(1, len(cycles) + 1)
    for row, (name, label) in zip(figure.subplots(3, 2, sharex=True), SCORED.items(), strict=True):
        for axes, kind, raw in zip(row, ("forecast", "run"), ("forecast", "run_none"), strict=True):
            axes.plot(days, errors(raw, name, cycles), "ks--", markersize=3, label="No correction")
            for correction, (words, colour, _) in CORRECTIONS.items():
                corrected = errors(f"{kind}_{correction}", name, cycles)
                axes.plot(days, corrected, "o-", markersize=3, color=colour, label=words)
            axes.set_ylim(0)
            axes.ticklabel_format(axis="y", scilimits=(0, 0), useMathText=True)
        row[0].set_ylabel(label)
    figure.axes[0].set_title("Five-day forecasts", loc="right")
    figure.axes[1].set_title("One run, from our restarts", loc="right")
    figure.supylabel("RMS error", fontsize="medium")
    figure.supxlabel("Days after the training", fontsize="medium")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig("errors.png", dpi=150)


def share_left(corrected: str, raw: str, cycles: range, what: str) -> float:
    """Of the RMS error. In the whole, each variable counts the same."""
    shares = {}
    for name in SCORED:
        after, before = errors(corrected, name, cycles), errors(raw, name, cycles)
        shares[name] = np.linalg.norm(after) / np.linalg.norm(before)
    whole = np.sqrt(np.mean(np.square(list(shares.values()))))
    parts = ", ".join(f"{name} {share:.2f}" for name, share in shares.items())
    print(f"  {whole:.2f} of {what}: {parts}")
    return whole


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--modelerror", default="modelerror", help="the command")
    parser.add_argument("--spin-up", type=int, default=360, help="days from rest")
    parser.add_argument("--training", type=int, default=12, help="cycles to estimate from")
    parser.add_argument("--cycles", type=int, default=12, help="later cycles to correct")
    parser.add_argument("--require", type=float, help="fail if more of an error is left than this")
    flags = parser.parse_args()
    program = os.path.abspath(shutil.which(flags.modelerror) or flags.modelerror)
    folder = Path("results/veros").absolute()
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    os.chdir(folder)

    every = range(1, flags.training + flags.cycles + 1)
    training, later = every[: flags.training], every[flags.training :]
    print(f"Nature: {flags.spin_up} days of spin-up, and {len(every)} cycles", flush=True)
    advance(None, restart("analysis", 0), {}, flags.spin_up)
    with ProcessPoolExecutor(2) as pool:
        forecasts = []
        for cycle in every:
            forecasts.append(pool.submit(forecast, cycle))
            advance(restart("analysis", cycle - 1), restart("analysis", cycle), {})
        for job in forecasts:
            job.result()
        estimate(program, training)
        for correction in CORRECTIONS:
            files = [restart("forecast", cycle) for cycle in later]
            perturb(program, correction, files, f"forecast_{correction}")
        list(pool.map(partial(run_on, program, later), [*CORRECTIONS, None]))

    plot(later)
    shares, last = [], f"the error after {DAYS * len(later)} days"
    for name, (words, _, _) in CORRECTIONS.items():
        print(f"{words}: what is left")
        shares.append(share_left(f"forecast_{name}", "forecast", later, "the five-day error"))
        shares.append(share_left(f"run_{name}", "run_none", later[-1:], last))
    print(f"Wrote {folder / 'errors.png'}")
    if flags.require is not None and not np.max(shares) <= flags.require:
        raise SystemExit(f"more than {flags.require:g} of an error is left")


if __name__ == "__main__":
    main()
