"""Give Snakemake a quiet console, with one line of progress and errors in full."""

import logging
import os
import sys
import time
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent
from tqdm import tqdm

from modelerror.cli import outlook
from modelerror.study.jobs.script import QUIET

_START_SECONDS = 1.0  # of any job
_SECONDS_BETWEEN_LINES = 20
# Snakemake's small talk, some of which it logs as warnings.
_CHATTER = (
    "Shutting down, this might",
    "Exiting because a job execution failed",
    "At least one job did not complete",
    "WorkflowError:\nAt least one job did not complete",
    "Removing output files of failed job",
    "Will exit after finishing",
    "Assuming unrestricted",
    "Building DAG",
    "host: ",
)


class WorkDone:
    """This tracks the share of the work that is done, by the plan's estimates."""

    def __init__(self, total: int) -> None:
        self.total, self.done, self.started = total, 0, time.monotonic()
        self._running: dict[int, str] = {}  # each job's first output
        self._seconds_done = 0.0

    def start(self, job: int, output: str) -> None:
        self._running[job] = output

    def finish(self, job: int) -> None:
        self._seconds_done += _START_SECONDS + outlook.SECONDS.get(self._running.pop(job, ""), 0.0)
        self.done += 1

    @property
    def share(self) -> float:
        if self.done >= self.total:
            return 1.0
        return self._seconds_done / (self.total * _START_SECONDS + sum(outlook.SECONDS.values()))

    def words(self) -> str:
        elapsed, share = time.monotonic() - self.started, self.share
        text = f"{self.done} of {self.total} jobs in {_span(elapsed)}"
        if self.done == self.total or not share:
            return text
        return f"{text}, about {_span(elapsed * (1 - share) / share)} left"


def _span(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class LogHandler(LogHandlerBase):
    """A dry run keeps Snakemake's own output, which is what it is for."""

    writes_to_stream, has_filter = True, False
    writes_to_file = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        self.work: WorkDone | None = None
        self.bar: Any = None
        self.failed = self.complete = False
        self.held: list[str] = []  # if no job follows, as with --list-rules, this was the answer
        self.last_line, self.last_share = time.monotonic(), 0.0
        os.environ[QUIET] = "1"

    def emit(self, record: logging.LogRecord) -> None:
        fields, event = vars(record), getattr(record, "event", None)
        if self.common_settings.dryrun:
            print(self.format(record), flush=True)
        elif event == LogEvent.RUN_INFO:
            self._begin(fields["stats"])
        elif event == LogEvent.JOB_INFO and self.work:
            self.work.start(fields["jobid"], _first(fields["output"]))
        elif event == LogEvent.JOB_FINISHED and self.work:
            self.work.finish(fields["job_id"])
            self._show(self.work)
        elif event == LogEvent.JOB_ERROR:
            self._say(_failure(fields))
        elif record.getMessage().startswith("Nothing to be done"):
            self.complete = True
            self._say(record.getMessage())
        elif record.levelno >= logging.WARNING and not record.getMessage().startswith(_CHATTER):
            self._say(self.format(record))
        elif event is None and not self.work and not record.getMessage().startswith(_CHATTER):
            self.held.append(record.getMessage())
        self.failed |= event in (LogEvent.JOB_ERROR, LogEvent.ERROR)

    def _begin(self, counts: dict[str, int]) -> None:
        self.work = WorkDone(counts["total"])
        if sys.stderr.isatty():
            self.bar = tqdm(total=1.0, bar_format="{percentage:3.0f}% |{bar:24}| {desc}")
        else:
            self._say(f"Running {self.work.total} jobs")

    def _show(self, work: WorkDone) -> None:
        self.complete, share = work.done == work.total, work.share
        waited = time.monotonic() - self.last_line > _SECONDS_BETWEEN_LINES
        if self.bar is not None:
            self.bar.n = share
            self.bar.set_description_str(work.words())
        elif self.complete or (waited and share - self.last_share >= 0.1):
            self.last_line, self.last_share = time.monotonic(), share
            self._say(f"{share:4.0%}  {work.words()}")

    def _say(self, text: str) -> None:
        tqdm.write(text, sys.stderr)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
        if self.complete:
            for path in filter(os.path.isfile, outlook.REPORTS):
                self._say(f"Report: {path}")
        elif self.failed and self.work:
            self._say(
                "Stopped. Finished jobs are kept. --full-output shows all that Snakemake says."
            )
        elif not self.failed and not self.work:
            for text in self.held:
                print(text)
        self.bar, self.complete, self.failed, self.held = None, False, False, []
        super().close()


def _first(files: list[str]) -> str:
    return str(files[0]) if files else ""


def _failure(fields: dict[str, Any]) -> str:
    lines = [f"Error in rule {fields['rule_name']}, making {_first(fields['output'])}"]
    for path in fields["log"]:
        try:
            text = Path(path).read_text(encoding="utf-8", errors="replace").strip()
        except OSError:
            continue
        lines += [text, f"(from {path})"] if text else []
    if len(lines) == 1:
        lines.append("The job left no message; it may have been killed, or run out of memory.")
    return "\n".join([*lines, *filter(None, [fields["rule_msg"]])])
