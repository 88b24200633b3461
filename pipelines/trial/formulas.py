"""The families with sources, laws from formulas, and jumps that enter through a boundary."""

import cmath
from math import exp, pi, sin, sqrt
from random import Random

from exact.waves import GRAVITY, GasRiemann, WaterRiemann

from .flow import (
    OF_GAS,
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


def _falling_tube(random: Random) -> Flow:
    """A Riemann problem in free fall."""
    rho, p = ((any_size(random, 0.2, 3), any_size(random, 0.2, 3)) for _ in "rp")
    waves, place = GasRiemann((rho[0], 0, p[0]), (rho[1], 0, p[1])), between(random, 0.4, 0.6)
    end_time = short(0.8 * before_leaving(random, place, 1, waves.speeds))
    pull = short(random.uniform(-0.2, 0.2) / end_time**2)

    def state(x: float, t: float) -> State:
        rho, v, p = waves.at((x - place - pull * t**2 / 2) / t)
        return {"rho": rho, "v": v + pull * t, "p": p}

    equation = f'kind = "euler", source = {{ momentum = "{pull} * rho", energy = "{pull} * momentum" }}'
    text = sections(equation, jump(place, rho=rho, p=p) + ", v = 0", OUTFLOW, OUTFLOW)
    return Flow(
        text,
        1,
        end_time,
        state,
        OF_GAS,
        True,
        lambda t: [place + s * t + pull * t**2 / 2 for s in waves.speeds],
    )


def _relaxation(random: Random) -> Flow:
    """A standing wave whose flux relaxes, slowly or stiffly."""
    length, sound = random.choice([(1, 1), (100, 340)])
    wavenumber = 2 * pi * random.choice([1, 2]) / length
    rate = short(sound * wavenumber * any_size(random, 0.05, 1e4))
    root = cmath.sqrt(rate**2 / 4 - (sound * wavenumber) ** 2)
    fast = -rate / 2 - root
    slow = (sound * wavenumber) ** 2 / fast

    def state(x: float, t: float) -> State:
        amplitude = (fast * cmath.exp(slow * t) - slow * cmath.exp(fast * t)) / (fast - slow)
        return {"u1": 0.5 + amplitude.real * sin(wavenumber * x)}

    equation = f'kind = "linear", matrix = [[0, 1], [{sound**2}, 0]], source = {{ u2 = "-{rate} * u2" }}'
    text = sections(equation, f'u1 = "0.5 + sin({wavenumber} * x)", u2 = 0', PERIODIC, PERIODIC)
    end_time = short(random.uniform(0.3, 2) / -slow.real)
    return Flow(text, length, end_time, state, ["u1", "u1**2"], False, events=[1 / rate, 10 / rate])


def _driven_water(random: Random) -> Flow:
    """A wave of shallow water that sources hold to a chosen shape."""
    length, depth = random.choice([(10, 1), (2000, 8)])
    wavenumber, height = 2 * pi / length, between(random, 0.05 * depth, 0.3 * depth)
    sound = sqrt(GRAVITY * depth)
    drift, speed = between(random, -0.5 * sound, 0.5 * sound), between(random, -0.4 * sound, 0.4 * sound)

    def state(x: float, t: float) -> State:
        h = depth + height * sin(wavenumber * (x - speed * t))
        return {"h": h, "v": drift, "q": h * drift}

    slope = f"{height * wavenumber} * cos({wavenumber} * (x - {speed} * t))"
    source = f'h = "{drift - speed} * {slope}", q = "({drift * (drift - speed)} + {GRAVITY} * h) * {slope}"'
    initial = f'h = "{depth} + {height} * sin({wavenumber} * x)", v = {drift}'
    text = sections(f'kind = "shallow-water", source = {{ {source} }}', initial, PERIODIC, PERIODIC)
    return Flow(
        text, length, short(random.uniform(0.3, 2) * length / sound), state, ["h", "h**2", "q * v"], False
    )


def sources(random: Random) -> Flow:
    return random.choice([_falling_tube, _relaxation, _driven_water])(random)


def _traffic(random: Random) -> Flow:
    """Aw and Rascle's Riemann problem: a shock or a fan that keeps v + p, and a contact that keeps v."""
    length, top = random.choice([(1, 1), (5000, 30)])
    rho = between(random, 0.25, 0.6), between(random, 0.15, 0.7)
    v = between(random, 0.2 * top, 0.5 * top)
    velocities = v, between(random, 0.15 * top, v + 0.6 * top * rho[0])
    place, total = short(length * random.uniform(0.35, 0.6)), v + top * rho[0]
    middle = (total - velocities[1]) / top
    edges = [total - 2 * top * rho[0], total - 2 * top * middle]
    speeds = [*(edges if middle < rho[0] else [sum(edges) / 2] * 2), velocities[1]]

    def state(x: float, t: float) -> State:
        speed = (x - place) / t
        if speed > speeds[2]:
            return {"rho": rho[1], "v": velocities[1]}
        own = rho[0] if speed <= speeds[0] else middle if speed >= speeds[1] else (total - speed) / (2 * top)
        return {"rho": own, "v": total - top * own}

    y = rho[0] * total, rho[1] * (velocities[1] + top * rho[1])
    equation = 'kind = "system", variables = ["rho", "y"], flux = { rho = "rho * v", y = "y * v" }, positive = ["rho"]'
    text = (
        sections(equation, jump(place, rho=rho, y=y), OUTFLOW, OUTFLOW)
        + f'definitions.v = "y / rho - {top} * rho"\n'
    )
    end_time = before_leaving(random, place, length, speeds)
    return Flow(
        text,
        length,
        end_time,
        state,
        ["rho", "v", "rho * v"],
        True,
        lambda t: [place + s * t for s in speeds],
    )


def _water(random: Random) -> Flow:
    length, depth = random.choice([(10, 1), (2000, 8)])
    place = short(length * random.uniform(0.35, 0.65))
    h = any_size(random, 0.2 * depth, 2.5 * depth), any_size(random, 0.2 * depth, 2.5 * depth)
    v = [short(random.uniform(-0.5, 0.5) * sqrt(GRAVITY * own)) for own in h]
    waves = WaterRiemann((h[0], v[0]), (h[1], v[1]))

    def state(x: float, t: float) -> State:
        h, v = waves.at((x - place) / t)
        return {"h": h, "q": h * v}

    equation = (
        f'kind = "system", variables = ["h", "q"], flux = {{ h = "q", q = "q^2 / h + {GRAVITY / 2} * h^2" }}'
    )
    text = sections(equation, jump(place, h=h, q=(h[0] * v[0], h[1] * v[1])), OUTFLOW, OUTFLOW)
    end_time = before_leaving(random, place, length, waves.speeds)
    return Flow(
        text,
        length,
        end_time,
        state,
        ["h", "q", "q**2 / h"],
        True,
        lambda t: [place + s * t for s in waves.speeds],
    )


def _two_media(random: Random) -> Flow:
    """A pulse of sound is partly passed on and partly thrown back where the medium changes."""
    length, sound = random.choice([(1, 1), (100, 340)])
    place, width = short(length * random.uniform(0.5, 0.65)), short(length * random.uniform(0.025, 0.04))
    start, other, density = (
        short(0.25 * length),
        any_size(random, 0.4 * sound, 1.5 * sound),
        any_size(random, 0.3, 5),
    )
    echo = (density * other - sound) / (density * other + sound)

    def pulse(x: float) -> float:
        return exp(-(((x - start) / width) ** 2))

    def state(x: float, t: float) -> State:
        if x < place:
            ahead, back = pulse(x - sound * t), echo * pulse(2 * place - x - sound * t)
            return {"p": ahead + back, "v": (ahead - back) / sound}
        p = (1 + echo) * pulse(place + (x - place) * sound / other - sound * t)
        return {"p": p, "v": p / (density * other)}

    shape = f"exp(-((x - {start}) / {width})^2)"
    text = sections(
        'kind = "system", variables = ["strain", "momentum"], flux = { strain = "-v", momentum = "p" }',
        f'strain = "-{shape} / {sound**2}", momentum = "{shape} / {sound}"',
        '"wall"',
        OUTFLOW,
    )
    text += f'definitions.v = "momentum / if(x < {place}, 1, {density})"\n'
    text += f'definitions.p = "-strain * if(x < {place}, {sound**2}, {density * other**2})"\n'
    end_time = short((place - start + random.uniform(0.05, 0.2) * length) / sound)
    flow = Flow(text, length, end_time, state, ["p", "v", "p**2", "p * v"], False)
    flow.fronts = lambda t: [place, start + sound * t, 2 * place - start - sound * t]
    return flow


def formula_system(random: Random) -> Flow:
    return random.choice([_traffic, _water, _two_media])(random)


def boundary_jump(random: Random) -> Flow:
    """A valve shuts at once, and its wave runs to and fro between it and a reservoir."""
    length, sound = any_size(random, 50, 3000), between(random, 300, 1400)
    crossing, head, speed = length / sound, between(random, 50, 300), between(random, 0.3, 2)
    shut, rise = short(crossing * random.uniform(0.1, 0.6)), sound * speed / GRAVITY

    def sent(t: float) -> float:
        return 0 if t < shut else 1 - (t - shut) // (2 * crossing) % 2

    def state(x: float, t: float) -> State:
        up, down = sent(t - (length - x) / sound), -sent(t - (length + x) / sound)
        return {"u1": head + rise * (up + down), "u2": speed * (1 - up + down)}

    equation = f'kind = "linear", matrix = [[0, {sound**2 / GRAVITY}], [{GRAVITY}, 0]]'
    text = sections(
        equation, f"u1 = {head}, u2 = {speed}", f"{{ u1 = {head} }}", f'{{ u2 = "{speed} * (t < {shut})" }}'
    )
    flow = Flow(
        text,
        length,
        short(shut + crossing * random.uniform(0.5, 4)),
        state,
        ["u1", "u2", "u1**2", "u1 * u2"],
        True,
    )
    flow.fronts = lambda t: [length * abs(1 - max(0, t - shut) / crossing % 2)]
    flow.events = [shut + crossing * count for count in range(5)]
    return flow
