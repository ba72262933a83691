"""Input files of NOAA's Age Structured Assessment Program, version 3."""

from scaa.io.asap.translation import read_asap

__all__ = ["read_asap"]
