"""Families of problems in two dimensions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import atan, cos, exp, hypot, pi, sin, sqrt, tan
from random import Random

from exact.plane import oblique_bore, oblique_shock, vortex_density
from exact.waves import GAMMA, GRAVITY

from .flow import State, Task, any_size, between, over, short
from .fronts import moving_front
from .problem import Problem, compiled

SIDES = ["left", "right", "bottom", "top"]
PERIODIC = "".join(f'boundary.{side} = "periodic"\n' for side in SIDES)
OF_GAS = ["rho", "p", "rho * vx", "p / rho", "vy**2"]


@dataclass
class Flow:
    # The sections of the problem file but [goal].
    text: str
    end_time: float
    state: Callable[[float, float, float], State]
    integrands: list[str]
    # The middle and the size of the place where something happens.
    middle: tuple[float, float]
    radius: float
    # The ends of the domain and the kinks in x, and the same in y at an x. The flow is smooth between them.
    xs: list[float]
    ys: Callable[[float], list[float]]
    has_jumps: bool = False
    # Of a steady flow: the flux of each variable through the bottom, per unit of x.
    on_wall: dict[str, Callable[[float], float]] = field(default_factory=dict)


def _box(size: float, end_time: float) -> str:
    return f"domain = {{ x = [{-size}, {size}], y = [{-size}, {size}], end_time = {end_time} }}\n"


def vortex(random: Random) -> Flow:
    length, (density, pressure) = any_size(random, 0.01, 100), random.choice([(1, 1), (1.2, 1e5)])
    strength, unit = between(random, 1, 5), sqrt(pressure / density)
    u, v = (short(unit * random.uniform(-1.2, 1.2)) for _ in range(2))
    end_time = short(length / unit * random.uniform(0.3, 1.2))

    def state(x: float, y: float, t: float) -> State:
        x, y = (x - u * t) / length, (y - v * t) / length
        share = vortex_density(strength, x * x + y * y)
        swirl = unit * strength / (2 * pi) * exp((1 - x * x - y * y) / 2)
        return {
            "rho": density * share,
            "p": pressure * share**GAMMA,
            "vx": u - y * swirl,
            "vy": v + x * swirl,
        }

    text = f"""equation.kind = "euler"
definitions.swirl = "{strength} / (2 * pi) * exp((1 - (x^2 + y^2) / {length}^2) / 2)"
initial.rho = "{density} * (1 - swirl^2 / 7)^2.5"
initial.p = "{pressure} * (1 - swirl^2 / 7)^3.5"
initial.vx = "{u} - {unit} * y / {length} * swirl"
initial.vy = "{v} + {unit} * x / {length} * swirl"
"""
    lines = [length * line for line in (-8, -2, 2, 8)]
    text += PERIODIC + _box(lines[-1], end_time)
    return Flow(text, end_time, state, OF_GAS, (u * end_time, v * end_time), length, lines, lambda _: lines)


def rotation(random: Random) -> Flow:
    length, rate = any_size(random, 0.01, 1000), any_size(random, 0.01, 100) * random.choice([-1, 1])
    start, width = short(length * random.uniform(0.2, 0.5)), short(length * random.uniform(0.12, 0.18))
    end_time, level = short(random.uniform(0.5, 4) / abs(rate)), random.choice([0, between(random, 0.1, 3)])

    def centre(t: float) -> tuple[float, float]:
        return start * cos(rate * t), start * sin(rate * t)

    def state(x: float, y: float, t: float) -> State:
        return {"u": level + exp(-((hypot(x - centre(t)[0], y - centre(t)[1]) / width) ** 2))}

    text = f"""equation = {{ kind = "scalar", flux = ["-({rate}) * y * u", "{rate} * x * u"] }}
initial.u = "{level} + exp(-((x - {start})^2 + y^2) / {width}^2)"
"""
    text += "".join(f"boundary.{side}.u = {level}\n" for side in SIDES) + _box(1.5 * length, end_time)
    xs, ys = ([-1.5 * length, own - 2 * width, own + 2 * width, 1.5 * length] for own in centre(end_time))
    return Flow(text, end_time, state, ["u", "u**2", "u**3"], centre(end_time), width, xs, lambda _: ys)


def plane_wave(random: Random) -> Flow:
    """Sound of any direction comes in through the sides of a channel whose walls may be curved."""
    length, speed, angle = any_size(random, 0.1, 100), any_size(random, 0.1, 1500), between(random, 0, 6.28)
    number, end_time = short(random.uniform(2, 9) / length), short(length / speed * random.uniform(0.3, 1.5))
    bend = random.choice([0, short(length * random.uniform(0.05, 0.2))])

    def state(x: float, y: float, t: float) -> State:
        wave = exp(sin(number * (cos(angle) * x + sin(angle) * y - speed * t)))
        return {"u1": speed * wave, "u2": cos(angle) * wave, "u3": sin(angle) * wave}

    def data(t: str) -> str:
        wave = f"exp(sin({number} * (cos({angle}) * x + sin({angle}) * y - {speed} * {t})))"
        return f'{{ u1 = "{speed} * {wave}", u2 = "cos({angle}) * {wave}", u3 = "sin({angle}) * {wave}" }}'

    text = f"""equation.kind = "linear"
equation.matrix = [[[0, "{speed}^2", 0], [1, 0, 0], [0, 0, 0]], [[0, 0, "{speed}^2"], [0, 0, 0], [1, 0, 0]]]
domain = {{ x = [0, {length}], y = ["{bend} * sin(4 * x / {length})", {length}], end_time = {end_time} }}
initial = {data("0")}
""" + "".join(f"boundary.{side} = {data('t')}\n" for side in SIDES)
    middle, integrands = (length / 2, 0.6 * length), ["u1", "u1**2", "u2 * u3", "u1 * u2"]
    return Flow(
        text,
        end_time,
        state,
        integrands,
        middle,
        length / 4,
        [0, length],
        lambda x: [bend * sin(4 * x / length), length],
    )


def _ramp(random: Random, kind: str, states: tuple[State, State], slope: float, angle: float) -> Flow:
    """A fast stream is turned by a ramp of this slope, through a jump at this angle. It leaves on the right."""
    length = any_size(random, 0.1, 100)
    corner, end_time = short(length * random.uniform(0.15, 0.4)), any_size(random, 0.1, 100)
    height = short((length - corner) * tan(angle) * random.uniform(1.15, 1.5))
    given = ", ".join(f"{name} = {value}" for name, value in states[0].items())
    text = f"""equation.kind = "{kind}"
domain = {{ x = [0, {length}], y = ["max(0, x - {corner}) * {slope}", {height}], end_time = {end_time} }}
initial = {{ steady = true, {given} }}
boundary = {{ left = {{ {given} }}, right = "outflow", bottom = "wall", top = "wall" }}
"""
    along = (length - corner) / 2
    return Flow(
        text,
        end_time,
        lambda x, y, _: states[y < (x - corner) * tan(angle)],
        [],
        (corner + along, along * tan(angle)),
        along * tan(angle),
        [0, corner, length],
        lambda x: [max(0, x - corner) * slope, max(0, x - corner) * tan(angle), height],
        has_jumps=True,
    )


def _turned(speed: float, turn: float, angle: float) -> State:
    after = speed * cos(angle) / cos(angle - turn)
    return {"vx": after * cos(turn), "vy": after * sin(turn)}


def _forces(flow: Flow, name: str, slope: float, pressures: tuple[float, float]) -> Flow:
    flow.on_wall = {
        f"{name}x": lambda x: slope * pressures[1] * (x > flow.xs[1]),
        f"{name}y": lambda x: -pressures[x > flow.xs[1]],
    }
    return flow


def wedge(random: Random) -> Flow:
    (density, pressure), slope = random.choice([(1.4, 1.0), (1.2, 1e5)]), between(random, 0.07, 0.25)
    sound = sqrt(GAMMA * pressure / density)
    speed = short(sound * random.uniform(1.9, 4))
    angle, denser, higher, _ = oblique_shock(speed / sound, atan(slope))
    before = {"rho": density, "p": pressure, "vx": speed, "vy": 0}
    after = {"rho": density * denser, "p": pressure * higher} | _turned(speed, atan(slope), angle)
    flow = _ramp(random, "euler", (before, after), slope, angle)
    flow.integrands = OF_GAS
    return _forces(flow, "momentum_", slope, (pressure, after["p"]))


def oblique_jump(random: Random) -> Flow:
    depth, slope = any_size(random, 0.02, 3), between(random, 0.07, 0.22)
    speed = short(sqrt(GRAVITY * depth) * random.uniform(2.2, 5))
    angle, deeper = oblique_bore(speed / sqrt(GRAVITY * depth), atan(slope))
    after = {"h": depth * deeper} | _turned(speed, atan(slope), angle)
    flow = _ramp(random, "shallow-water", ({"h": depth, "vx": speed, "vy": 0}, after), slope, angle)
    flow.integrands = ["h", "h**2", "h * vx", "vy"]
    return _forces(flow, "q", slope, (GRAVITY * depth**2 / 2, GRAVITY * after["h"] ** 2 / 2))


def _with_goal(flow: Flow, random: Random) -> Task:
    kinds = ["final", "interior", "outflux"] if flow.on_wall else ["final", "final", "gauge"]
    kind = random.choice(kinds)
    x0, y0 = (short(own + flow.radius * random.uniform(-0.6, 0.6)) for own in flow.middle)
    radius, formula = short(flow.radius * random.uniform(0.7, 1.5)), random.choice(flow.integrands)
    window = f"exp(-((x - {x0})**2 + (y - {y0})**2) / {radius}**2)"
    if kind == "gauge":
        goal = f'gauge = {{ x = {x0}, y = {y0}, integral = "{formula}" }}'
    elif kind == "outflux":
        variable, formula = random.choice(list(flow.on_wall)), random.choice(["1", f"x / {flow.xs[-1]}"])
        goal = f'outflux.bottom.{variable} = "{formula}"'
    else:
        formula = f"{formula} * {window}"
        goal = f'{kind} = "{formula}"'
    of_state = compiled(formula)

    def total(part: Callable[[float], float], accuracy: float | None) -> float:
        def at(x: float, y: float, t: float) -> float:
            return part(of_state(flow.state(x, y, t) | {"x": x, "y": y}))

        if kind == "gauge":
            return over(lambda t: at(x0, y0, t), [0, flow.end_time], accuracy)
        duration = 1 if kind == "final" else flow.end_time

        def across(x: float) -> float:
            if kind == "outflux":
                return part(flow.on_wall[variable](x) * of_state({"x": x}))
            share = 0.1 / (duration * (flow.xs[-1] - flow.xs[0]))
            return over(lambda y: at(x, y, flow.end_time), flow.ys(x), accuracy, share)

        return duration * over(across, flow.xs, accuracy, 1 / duration)

    return Task(flow.text, goal, flow.has_jumps, total)


FAMILIES: list[Callable[[Random], Flow | Task]] = [
    vortex,
    rotation,
    wedge,
    oblique_jump,
    plane_wave,
    moving_front,
]


def draw(seed: int, number: int) -> tuple[Problem, Callable[[float], float]]:
    """Also returns the exact value, as a function of an error that it must be able to measure."""
    random, family = Random(f"{seed}-{number}"), FAMILIES[number % len(FAMILIES)]
    drawn = family(random)
    task = drawn if isinstance(drawn, Task) else _with_goal(drawn, random)
    size = task.total(abs, None)
    tolerance = short(size * any_size(random, *((2e-3, 2e-2) if task.has_jumps else (1e-5, 1e-2))))
    text = f"{task.text}goal.{task.goal.replace('**', '^')}\nadapt.tolerance = {tolerance}\n"
    problem = Problem(f"{seed}-{number}", family.__name__, task.has_jumps, {"problem.toml": text}, tolerance)
    return problem, lambda error: task.total(float, max(1e-4 * error, 1e-13 * size))
