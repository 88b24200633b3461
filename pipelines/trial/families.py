"""All families of problems, in the order in which a trial draws from them."""

from collections.abc import Callable
from random import Random

from . import formulas, gauges, rivers, textbook
from .flow import Flow

FAMILIES: list[Callable[[Random], Flow]] = [
    textbook.gas_riemann,
    textbook.water_riemann,
    textbook.breaking_wave,
    textbook.smooth_wave,
    textbook.fan_and_shock,
    textbook.smooth_sound,
    textbook.square_sound,
    textbook.quiet_pulse,
    textbook.shaken_shock,
    textbook.nozzle,
    textbook.river_bump,
    rivers.friction,
    rivers.thin_water,
    rivers.dry_front,
    formulas.sources,
    formulas.formula_system,
    formulas.boundary_jump,
    gauges.gauge,
]
