"""The families with friction, thin water and dry land."""

from math import cos, exp, pi, sin, sqrt, tanh
from random import Random

from exact.waves import GRAVITY, WaterRiemann

from .flow import OF_WATER, OUTFLOW, Flow, State, any_size, before_leaving, between, jump, sections, short

# Each roughness as a formula in the friction slope, the velocity and the hydraulic radius.
ROUGHNESS = {
    "manning": "sqrt(loss) * radius^(2/3) / speed",
    "chezy": "speed / sqrt(loss * radius)",
    "darcy": f"8 * {GRAVITY} * radius * loss / speed^2",
}


def friction(random: Random) -> Flow:
    """Steady flow of a chosen depth, as MacDonald made it. Bed and roughness follow from a head that falls evenly."""
    length, depth = any_size(random, 100, 20_000), any_size(random, 0.3, 4)
    is_fast, is_channel = random.random() < 0.3, random.random() < 0.5
    froude = between(random, 1.7, 2.5) if is_fast else between(random, 0.1, 0.45)
    length = min(length, short(300 * depth)) if is_fast else length
    swell, wavenumber = between(random, 0.03, 0.15), short(random.uniform(2, 12) / length)
    width, side = (any_size(random, 3 * depth, 30 * depth), between(random, 0, 2)) if is_channel else (1, 0)
    narrowing = between(random, 0, 0.2) if is_channel else 0
    inflow = short(froude * sqrt(GRAVITY * depth) * depth * width)
    slope = short(random.uniform(0.002, 0.01) * froude**2)
    gain = short(
        random.choice([0, 0.2]) * min(inflow / length, GRAVITY * slope * (depth * width) ** 2 / inflow)
    )

    def state(x: float, _: float) -> State:
        h, discharge = depth * (1 + swell * sin(wavenumber * x)), inflow + gain * x
        area = h * (width * (1 - narrowing * exp(-((5 * x / length - 2) ** 2))) + side * h)
        return {"h": h, "q": discharge, "discharge": discharge, "area": area, "v": discharge / area}

    name, formula = random.choice(list(ROUGHNESS.items()))
    definitions = {
        "depth": f"{depth} * (1 + {swell} * sin({wavenumber} * x))",
        "bottom": f"{width} * (1 - {narrowing} * exp(-(5 * x / {length} - 2)^2))",
        "wetted": f"depth * (bottom + {side} * depth)",
        "speed": f"({inflow} + {gain} * x) / wetted",
        "radius": f"wetted / (bottom + 2 * sqrt(1 + {side}^2) * depth)" if is_channel else "depth",
        "loss": f"{slope} - {gain} * speed / ({GRAVITY} * wetted)",
    }
    q = "discharge" if is_channel else "q"
    law = (
        f'"channel", width = "bottom", side_slope = {side}, lateral_inflow'
        if is_channel
        else '"shallow-water", rain'
    )
    bed = f"{random.choice([0, 250])} - {slope} * x - depth - speed^2 / (2 * {GRAVITY})"
    last = state(length, 0)
    ends = [f"{{ h = {last['h']} }}", f'{{ {q} = "{last["q"]} * (h / {last["h"]})^1.5" }}']
    text = sections(
        f'kind = {law} = {gain}, bed = "{bed}", {name} = "{formula}"',
        f"steady = true, h = {depth}, {q} = {inflow}",
        f"{{ h = {depth}, {q} = {inflow} }}" if is_fast else f"{{ {q} = {inflow} }}",
        OUTFLOW if is_fast else random.choice(ends),
    )
    text += "".join(f'definitions.{key} = "{value}"\n' for key, value in definitions.items())
    integrands = ["h", "h**2", "v", "area" if is_channel else "q * v"]
    return Flow(text, length, any_size(random, 10, 1e4), state, integrands, False, is_steady=True)


def _rough_sheet(random: Random, depth: float, slope: float) -> Flow:
    """It starts from rest, and nears the velocity of uniform flow."""
    n = between(random, 0.01, 0.1)
    uniform = depth ** (2 / 3) * sqrt(slope) / n
    settling = uniform / (GRAVITY * slope)

    def state(_: float, t: float) -> State:
        return {"h": depth, "v": uniform * tanh(t / settling), "q": depth * uniform * tanh(t / settling)}

    equation = f'kind = "shallow-water", bed = "-{slope} * x", manning = {n}'
    beyond = f'{{ h = {depth}, v = "{uniform} * tanh(t / {settling})" }}'
    text = sections(equation, f"h = {depth}, v = 0", beyond, beyond)
    return Flow(
        text, any_size(random, 10, 200), short(settling * any_size(random, 1, 30)), state, OF_WATER[1:], False
    )


def thin_water(random: Random) -> Flow:
    """A film on a slope. Without friction it is a flow on a level bed, seen from a frame that slides."""
    depth, slope = any_size(random, 1e-3, 3e-2), between(random, 0.02, 0.15)
    if random.random() < 0.4:
        return _rough_sheet(random, depth, slope)
    length, pull = short(depth / slope * any_size(random, 30, 1000)), GRAVITY * slope
    place, other = short(length * random.uniform(0.2, 0.35)), any_size(random, 0.3 * depth, 3 * depth)
    waves = WaterRiemann((depth, 0), (other, 0))
    end_time = short(sqrt(2 * length * random.uniform(0.1, 0.3) / pull))

    def state(x: float, t: float) -> State:
        h, v = waves.at((x - place - pull * t**2 / 2) / t)
        return {"h": h, "v": v + pull * t, "q": h * (v + pull * t)}

    equation = f'kind = "shallow-water", bed = "-{slope} * x"'
    text = sections(
        equation, jump(place, h=(depth, other)) + ", v = 0", f'{{ h = {depth}, v = "{pull} * t" }}', OUTFLOW
    )
    flow = Flow(text, length, end_time, state, OF_WATER, True)
    flow.fronts = lambda t: [place + speed * t + pull * t**2 / 2 for speed in waves.speeds]
    return flow


def _bowl(random: Random) -> Flow:
    """Thacker's lake keeps its shape, and swings in its parabola."""
    length, depth = random.choice([(4, 0.5), (2000, 5)])
    radius, swing = short(length * random.uniform(0.2, 0.3)), short(length * random.uniform(0.03, 0.15))
    rate = sqrt(2 * GRAVITY * depth) / radius

    def centre(t: float) -> float:
        return length / 2 + swing * cos(rate * t)

    def state(x: float, t: float) -> State:
        h = max(0, depth * (1 - ((x - centre(t)) / radius) ** 2))
        return {"h": h, "q": -h * swing * rate * sin(rate * t)}

    equation = f'kind = "shallow-water", bed = "{depth} * ((x - {length / 2}) / {radius})^2"'
    initial = f'h = "max(0, {depth} * (1 - ((x - {centre(0)}) / {radius})^2))", q = 0'
    flow = Flow(
        sections(equation, initial, '"wall"', '"wall"'),
        length,
        short(random.uniform(0.3, 2) * pi / rate),
        state,
        OF_WATER[:3],
        True,
    )
    flow.fronts = lambda t: [centre(t) - radius, centre(t) + radius]
    return flow


def dry_front(random: Random) -> Flow:
    """Ritter's dam break, or a lake that sloshes."""
    if random.random() < 0.35:
        return _bowl(random)
    length, depth = random.choice([(10, 1), (2000, 8), (10, 0.005)])
    place, depth = short(length * random.uniform(0.3, 0.5)), any_size(random, 0.5 * depth, 2 * depth)
    sound = sqrt(GRAVITY * depth)
    drift = between(random, -0.3 * sound, 0.5 * sound)
    speeds = [drift - sound, drift + 2 * sound]

    def state(x: float, t: float) -> State:
        speed = min(max((x - place) / t, speeds[0]), speeds[1])
        c = (speeds[1] - speed) / 3
        return {"h": c**2 / GRAVITY, "q": c**2 / GRAVITY * (speed + c)}

    text = sections('kind = "shallow-water"', jump(place, h=(depth, 0), v=(drift, 0)), OUTFLOW, OUTFLOW)
    end_time = before_leaving(random, place, length, speeds)
    return Flow(
        text, length, end_time, state, OF_WATER[:3], True, lambda t: [place + speed * t for speed in speeds]
    )
