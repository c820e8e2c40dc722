"""Where the pickles of release 0.1 look for `Result`."""

from tariffopt.core.result import Result

__all__ = ["Result"]
