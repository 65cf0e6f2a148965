"""Say when the paper's figures are drawn, in Snakemake's own console as in ours."""

import logging
from collections.abc import Iterable
from pathlib import Path

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent


class _FigureWatch(logging.Handler):
    def __init__(self, awaited: set[str]) -> None:
        super().__init__()
        self.awaited = awaited
        self.running: dict[int, str] = {}  # the figure of each job that draws one

    def emit(self, record: logging.LogRecord) -> None:
        fields, event = vars(record), getattr(record, "event", None)
        if event == LogEvent.JOB_INFO:
            for figure in self.awaited.intersection(map(str, fields["output"])):
                self.running[fields["jobid"]] = figure
        elif event == LogEvent.JOB_FINISHED and fields["job_id"] in self.running:
            figure = self.running.pop(fields["job_id"])
            self.awaited.remove(figure)
            if not self.awaited:  # as a warning, which both consoles set off from the rest
                logger.warning(f"The paper's figures are ready in {Path(figure).parent}/")


def await_figures(outputs: Iterable[str]) -> None:
    """`outputs` are the first of each job that is to run."""
    figures = {output for output in outputs if Path(output).match("figures/fig0*")}
    logger.addHandler(_FigureWatch(figures))
