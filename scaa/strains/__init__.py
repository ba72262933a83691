"""Reproductive power (RPI) and effective spawning biomass (ESBI); see docs/do/esbi.md.

Ebener, Bence and Clark (2024), Quantitative Fisheries Center Technical Report T2024-01.
"""

from scaa.compiled.settings import public
from scaa.strains import index
from scaa.strains.power.index import rpi
from scaa.strains.recruitment import stock_recruit
from scaa.strains.result import EsbiResult

__all__ = ["EsbiResult", "esbi", "rpi", "stock_recruit"]

esbi = public(index.esbi, "esbi")
