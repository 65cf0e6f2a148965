"""This provides `snakemake --logger modelerror`.

Snakemake finds a plug-in by the name of its package.
"""

from modelerror.cli.console import LogHandler

__all__ = ["LogHandler"]
