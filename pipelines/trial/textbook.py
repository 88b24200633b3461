"""The families of problems from textbooks. Each draws its data, its units and its length of run."""

from math import cos, exp, pi, sin, sqrt
from random import Random

from exact.calculus import bump, root
from exact.waves import GAMMA, GRAVITY, GasRiemann, Nozzle, RiverBump, WaterRiemann

from .flow import (
    OF_GAS,
    OF_SCALAR,
    OF_WATER,
    OUTFLOW,
    PERIODIC,
    Flow,
    State,
    any_size,
    before_leaving,
    between,
    jump,
    sections,
    short,
)


def gas_riemann(random: Random) -> Flow:
    length, density, pressure = random.choice([(1, 1, 1), (10, 1.2, 1e5), (0.5, 5, 2e6)])
    sound, place = sqrt(pressure / density), short(length * random.uniform(0.35, 0.65))
    rho, p = (
        (any_size(random, 0.2 * s, 3 * s), any_size(random, 0.2 * s, 3 * s)) for s in (density, pressure)
    )
    v = between(random, -0.6 * sound, 0.6 * sound), between(random, -0.6 * sound, 0.6 * sound)
    left, right = ((rho[side] / density, v[side] / sound, p[side] / pressure) for side in (0, 1))
    waves = GasRiemann(left, right)
    speeds = [sound * speed for speed in waves.speeds]

    def state(x: float, t: float) -> State:
        rho, v, p = waves.at((x - place) / (sound * t))
        return {"rho": rho * density, "v": v * sound, "p": p * pressure}

    text = sections('kind = "euler"', jump(place, rho=rho, v=v, p=p), OUTFLOW, OUTFLOW)
    end_time = before_leaving(random, place, length, speeds)
    return Flow(
        text, length, end_time, state, OF_GAS, True, lambda t: [place + speed * t for speed in speeds]
    )


def water_riemann(random: Random) -> Flow:
    length, depth = random.choice([(10, 1), (2000, 8), (1, 0.05)])
    place, h = (
        short(length * random.uniform(0.35, 0.65)),
        [any_size(random, 0.2 * depth, 2.5 * depth) for _ in "lr"],
    )
    v = [short(random.uniform(-0.5, 0.5) * sqrt(GRAVITY * own)) for own in h]
    waves = WaterRiemann((h[0], v[0]), (h[1], v[1]))

    def state(x: float, t: float) -> State:
        h, v = waves.at((x - place) / t)
        return {"h": h, "v": v, "q": h * v}

    text = sections('kind = "shallow-water"', jump(place, h=(h[0], h[1]), v=(v[0], v[1])), OUTFLOW, OUTFLOW)
    end_time = before_leaving(random, place, length, waves.speeds)
    return Flow(
        text, length, end_time, state, OF_WATER, True, lambda t: [place + s * t for s in waves.speeds]
    )


def _sine_wave(random: Random, steepening: float) -> Flow:
    """Burgers' equation from a sine, up to this many times the time at which it breaks."""
    length, height = random.choice([(1, 1), (5000, 20), (0.1, 0.3)])
    amplitude, mean = between(random, 0.3 * height, height), between(random, -height, height)
    wavenumber = 2 * pi / length

    def state(x: float, t: float) -> State:
        # In the frame of the mean, the wave is odd and its shock stands still.
        phase = (wavenumber * (x - mean * t) + pi) % (2 * pi) - pi
        lean = wavenumber * amplitude * t
        foot = root(lambda y: y + lean * sin(y) - abs(phase), 0, pi if lean <= 1 else _fold(lean))
        return {"u": mean + amplitude * sin(foot) * (1 if phase > 0 else -1)}

    text = sections(
        'kind = "burgers"', f'u = "{mean} + {amplitude} * sin(2 * pi * x / {length})"', PERIODIC, PERIODIC
    )
    breaking = 1 / (wavenumber * amplitude)
    flow = Flow(
        text, length, short(steepening * breaking), state, OF_SCALAR, steepening > 1, events=[breaking]
    )
    flow.fronts = lambda t: [(length / 2 + mean * t) % length]
    return flow


def _fold(lean: float) -> float:
    """Where y + lean sin y has its maximum."""
    return root(lambda y: 1 + lean * cos(y), 0, pi)


def breaking_wave(random: Random) -> Flow:
    return _sine_wave(random, random.uniform(1.3, 4))


def smooth_wave(random: Random) -> Flow:
    return _sine_wave(random, random.uniform(0.2, 0.75))


def fan_and_shock(random: Random) -> Flow:
    """A box in Burgers' equation, whose fan catches its shock."""
    length, height = random.choice([(1, 1), (3000, 15)])
    back, width = short(length * random.uniform(0.1, 0.2)), short(length * random.uniform(0.08, 0.15))
    base, rise = between(random, 0, 0.2 * height), between(random, 0.6 * height, 1.5 * height)
    catch = 2 * width / rise

    def shock(t: float) -> float:
        return back + base * t + (width + rise * t / 2 if t < catch else sqrt(2 * width * rise * t))

    def state(x: float, t: float) -> State:
        return {"u": min(max((x - back) / t, base), base + rise) if x < shock(t) else base}

    initial = f'u = "{base} + {rise} * ({back} < x < {back} + {width})"'
    reach = random.uniform(0.7, 0.92) * length
    end_time = short(root(lambda t: shock(t) - reach, 0, 100 * catch))
    flow = Flow(
        sections('kind = "burgers"', initial, f"{{ u = {base} }}", OUTFLOW),
        length,
        end_time,
        state,
        OF_SCALAR,
        True,
    )
    flow.fronts, flow.events = lambda t: [back + base * t, back + (base + rise) * t, shock(t)], [catch]
    return flow


def _sound(random: Random, is_square: bool) -> Flow:
    """A pulse of the first variable in a periodic linear system, which splits in two."""
    length, speed = random.choice([(1, 1), (100, 340)])
    sound, drift = between(random, 0.7 * speed, 2 * speed), between(random, -0.3 * speed, 0.3 * speed)
    impedance, centre = any_size(random, 0.3, 400), short(length * random.uniform(0.3, 0.7))
    radius, is_bump = short(length * random.uniform(0.1, 0.25)), random.random() < 0.5

    def shape(x: float) -> float:
        y = (x % length - centre) / radius
        return (
            float(abs(y) < 1)
            if is_square
            else bump(y)
            if is_bump
            else exp(2 * sin(2 * pi * (x - centre) / length))
        )

    def state(x: float, t: float) -> State:
        ahead, behind = shape(x - (drift + sound) * t), shape(x - (drift - sound) * t)
        return {"u1": (ahead + behind) / 2, "u2": (ahead - behind) / (2 * impedance)}

    smooth = (
        f"bump((x - {centre}) / {radius})" if is_bump else f"exp(2 * sin(2 * pi * (x - {centre}) / {length}))"
    )
    initial = f'u1 = "{f"abs(x - {centre}) < {radius}" if is_square else smooth}", u2 = 0'
    equation = f'kind = "linear", matrix = [[{drift}, {sound * impedance}], [{sound / impedance}, {drift}]]'
    end_time = short(random.uniform(0.3, 2.5) * length / sound)
    flow = Flow(
        sections(equation, initial, PERIODIC, PERIODIC),
        length,
        end_time,
        state,
        ["u1", "u2", "u1**2", "u1 * u2"],
        is_square,
    )
    edges = [(centre + side * radius, drift + way * sound) for side in (-1, 1) for way in (-1, 1)]
    flow.fronts = lambda t: [(start + speed * t) % length for start, speed in edges]
    return flow


def smooth_sound(random: Random) -> Flow:
    return _sound(random, False)


def square_sound(random: Random) -> Flow:
    return _sound(random, True)


def quiet_pulse(random: Random) -> Flow:
    """A pulse passes through a reach, and decays there, at some time in a run of many crossings."""
    length, speed = random.choice([(1, 1), (10_000, 0.8), (10, 2)])
    crossing = length / speed
    end_time, decay = short(crossing * any_size(random, 20, 2000)), between(random, 0, 1 / crossing)
    peak, width = short(end_time * random.uniform(0.2, 0.8)), short(crossing * random.uniform(0.2, 0.8))

    def state(x: float, t: float) -> State:
        return {"u": exp(-(((t - x / speed - peak) / width) ** 2) - decay * x / speed)}

    equation = f'kind = "scalar", flux = "{speed} * u", source = "-{decay} * u"'
    text = sections(equation, "u = 0", f'{{ u = "exp(-((t - {peak}) / {width})^2)" }}', OUTFLOW)
    # The pulse must have come from nothing at the start.
    if peak < 6 * width:
        return quiet_pulse(random)
    events = [peak + width * step for step in range(-6, 12)]
    flux = ("{weight}", f"{speed} * u")
    return Flow(
        text, length, end_time, state, OF_SCALAR, False, events=events, kinds=("interior", "flux"), flux=flux
    )


def shaken_shock(random: Random) -> Flow:
    """The paper's problem with another path of the shock, from which the inflow is traced back."""
    start, duration = between(random, 3, 30), between(random, 4, 8)
    reach, rate = any_size(random, 1e-3, 1e-2), between(random, 1.5, 3)

    def path(t: float) -> tuple[float, float]:
        share = min(max((t - start) / duration, 0), 1)
        swell, phase = 4 * share * (1 - share), rate * (t - start)
        growth = 16 * (1 - 2 * share) / duration * swell**3
        return 0.5 + reach * swell**4 * sin(phase), reach * (
            growth * sin(phase) + swell**4 * rate * cos(phase)
        )

    def upstream(x: float, t: float) -> float:
        arrival, before = t + 0.5 - x, -1.0
        while abs(arrival - before) > 1e-14 * (1 + t):
            place, speed = path(arrival)
            arrival, before = t + (place - x) / (1 + 2 * speed), arrival
        return 1 + 2 * path(arrival)[1]

    end_time = short(start + duration + random.uniform(2, 30))
    times = [0, *(start - 1 + row / 256 for row in range(int(256 * (duration + 2)))), end_time]
    inflow = '{ u = { table = "inflow.csv", interpolation = "cubic" } }'
    text = sections('kind = "burgers"', 'u = "if(x < 0.5, 1, -1)"', inflow, "{ u = -1 }")
    flow = Flow(text, 1, end_time, lambda x, t: {"u": upstream(x, t) if x < path(t)[0] else -1}, ["u"], True)
    flow.fronts, flow.events = lambda t: [path(t)[0]], [start - 0.5, start, start + duration]
    flow.kinds, flow.rhythm = ("interior",), f"sin({rate} * t)"
    flow.tables = {"inflow.csv": "".join(f"{t},{upstream(0, t)}\n" for t in times)}
    return flow


def nozzle(random: Random) -> Flow:
    density, pressure = random.choice([(1, 1), (11.6, 1e6)])
    widening, ratio = between(random, 1.2, 2.5), between(random, 0.6, 0.85)
    exact = Nozzle(widening, ratio)

    def state(x: float, _: float) -> State:
        rho, v, p = exact.at(x)
        return {"rho": rho * density, "v": v * sqrt(pressure / density), "p": p * pressure}

    text = sections(
        f'kind = "euler", area = "1 + {widening} * (x - 1.5)^2"',
        f"steady = true, rho = {density}, v = 0, p = {pressure}",
        f"{{ total_pressure = {pressure}, total_density = {density} }}",
        f"{{ p = {ratio * pressure} }}",
    )
    end_time = short(sqrt(density / (GAMMA * pressure)))
    return Flow(text, 3, end_time, state, OF_GAS, True, lambda _: [1.5, exact.shock], is_steady=True)


def river_bump(random: Random) -> Flow:
    discharge = between(random, 0.15, 0.25)
    tailwater = short(0.2 + random.uniform(0.8, 1.05) * (discharge**2 / GRAVITY) ** (1 / 3))
    exact = RiverBump(discharge, tailwater)

    def state(x: float, _: float) -> State:
        h = exact.depth(x)
        return {"h": h, "q": discharge, "v": discharge / h}

    equation = 'kind = "shallow-water", bed = "max(0, 0.2 - 0.05 * (x - 10)^2)"'
    text = sections(
        equation,
        f"steady = true, surface = {tailwater}, q = 0",
        f"{{ q = {discharge} }}",
        f"{{ h = {tailwater} }}",
    )
    return Flow(
        text, 25, 10, state, ["h", "h**2", "v"], True, lambda _: [8, 10, exact.jump, 12], is_steady=True
    )
