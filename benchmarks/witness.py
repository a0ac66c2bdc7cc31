"""Where scipy's integration of a model comes to rest. Of `bifurc` this uses the model's parsed text, and no more."""

import math
import warnings
from functools import reduce

import numpy as np
import symengine as se
from scipy.integrate import odeint
from scipy.optimize import linprog

from bifurc.expressions.syntax import Name, Number
from bifurc.model.compiled import CompiledModel

TIMES = np.append(0, 10.0 ** np.arange(-6, 11))
STEPS_PER_DECADE = 2000
# A run is at rest if no variable moves by more than the first share of its peak over two decades of time, nor by more
# than the second later on, when rounding lets conserved totals drift. It must have got this far.
AT_REST, DRIFT, LEAST_TIME = 1e-5, 1e-3, 1e6
SCATTERED = 3


def choice(condition, then, otherwise):
    return se.Piecewise((then, condition), (otherwise, True))


FUNCTIONS = {
    "+": se.Add,
    "*": se.Mul,
    "-": lambda a: -a,
    "/": lambda a: 1 / a,
    "^": lambda a, b: a**b,
    "<": lambda a, b: choice(se.Lt(a, b), 1, 0),
    "<=": lambda a, b: choice(se.Le(a, b), 1, 0),
    ">": lambda a, b: choice(se.Gt(a, b), 1, 0),
    ">=": lambda a, b: choice(se.Ge(a, b), 1, 0),
    "==": lambda a, b: choice(se.Eq(a, b), 1, 0),
    "!=": lambda a, b: choice(se.Eq(a, b), 0, 1),
    "!": lambda a: choice(se.Eq(a, 0), 1, 0),
    "&&": lambda *parts: choice(se.Eq(se.Mul(*parts), 0), 0, 1),
    "||": lambda *parts: choice(se.Eq(se.Add(*map(se.Abs, parts)), 0), 0, 1),
    "if": lambda test, a, b: choice(se.Eq(test, 0), b, a),
    "abs": se.Abs,
    "min": lambda *parts: reduce(lambda a, b: choice(se.Le(a, b), a, b), parts),
    "max": lambda *parts: reduce(lambda a, b: choice(se.Ge(a, b), a, b), parts),
    "heaviside": lambda a: choice(se.Lt(a, 0), 0, 1),
    "sign": lambda a: choice(se.Lt(a, 0), -1, choice(se.Gt(a, 0), 1, 0)),
    "log10": lambda a: se.log(a) / math.log(10),
    "ceil": lambda a: -se.floor(-a),
    "mod": lambda a, b: a - b * se.floor(a / b),
}


class Witness:
    """The rates of a model as a function of its state and of one parameter."""

    def __init__(self, model, parameter):
        self.model, self.parameter, parsed = model, parameter, CompiledModel(model).equations
        names = [*model.variables, *model.parameters]
        meanings = {name: se.Symbol(f"w{index}") for index, name in enumerate(names)}
        symbols = list(meanings.values())

        def translated(node):
            if isinstance(node, Number):
                return se.sympify(int(node.value) if node.value.is_integer() and abs(node.value) < 100 else node.value)
            if isinstance(node, Name):
                return meanings[node.name]
            function = FUNCTIONS.get(node.function) or getattr(se, node.function)
            return function(*map(translated, node.arguments))

        for name, tree in parsed.definitions.items():
            meanings[name] = translated(tree)
        rates = [translated(tree) for tree in parsed.trees.values()]
        # A discrete model's fixed points are where its changes vanish. It is stable at some of those that attract here.
        self._is_discrete = parsed.is_discrete
        rates = [rate - symbol * int(self._is_discrete) for rate, symbol in zip(rates, symbols, strict=False)]
        self._function = se.Lambdify(symbols, rates, backend="llvm", cse=False, opt_level=0)
        self._inputs = np.array([*[0.0] * len(rates), *model.parameters.values()])
        self._place = names.index(parameter)
        bounds = np.array([model.bounds.get(name, (-math.inf, math.inf)) for name in model.variables])
        self.lower, self.upper = np.maximum(bounds[:, 0], 0 if model.nonnegative else -math.inf), bounds[:, 1]

    def rates(self, state, _time=0.0):
        rates = np.empty(len(state))
        self._inputs[: len(state)] = state
        self._function.unsafe_real(self._inputs, rates)
        if math.isnan(rates @ rates) and (state < self.lower).any():
            return self.rates(np.maximum(state, self.lower))
        return rates

    def jacobian(self, state, sizes):
        """By differences, in units of `sizes`. They are central, except at a lower bound."""
        columns = []
        for step in np.diag(1e-6 * np.maximum(np.abs(state), 1e-6 * sizes)):
            high, low = state + step, np.where(state - step < self.lower, state, state - step)
            columns.append((self.rates(high) - self.rates(low)) / (high - low).sum())
        return np.array(columns).T * sizes / sizes[:, None]

    @np.errstate(all="ignore")
    def resting_states(self, value):
        """Each state of rest that is within the bounds and not unstable, as values and peaks by name."""
        self._inputs[self._place] = value
        initial = self.model.with_parameters({self.parameter: value}).initial
        start = np.array([initial.get(name, 0.0) for name in self.model.variables])
        peaks = np.abs(self._run(start, np.abs(start))[:8]).max(axis=0)
        sizes = np.where(start != 0, np.abs(start), np.minimum(peaks, np.abs(start).max() or 1))
        sizes = np.where(sizes > 0, sizes, np.median(sizes[sizes > 0]) if sizes.any() else 1.0)
        random = np.random.default_rng(0)
        samples = sizes * 10 ** random.uniform(-2, 2, (3 * len(sizes) + 20, len(sizes)))
        samples *= np.where(self.lower < 0, random.choice([-1, 1], samples.shape), 1)
        watched, laws = self._watched(samples[:8], sizes), self._laws(samples, sizes)
        for each in (start, *self._scattered(start, sizes, laws, random)):
            states = self._run(each, sizes)
            peaks = np.maximum(np.abs(states).max(axis=0), 1e-6 * sizes)
            if not watched.any() or (last := self._last_rest((states / peaks)[:, watched])) is None:
                continue
            rest = states[last]
            if ((self.lower - AT_REST * peaks <= rest) & (rest <= self.upper + AT_REST * peaks))[watched].all():
                jacobian = np.nan_to_num(self.jacobian(rest, peaks)[watched][:, watched], posinf=0, neginf=0)
                values = np.linalg.eigvals(jacobian)
                growth = np.abs(values + 1) - 1 if self._is_discrete else values.real
                if (growth <= 1e-6 * np.abs(values) + 1e-10 * np.abs(values).max()).all():
                    named = zip(self.model.variables, rest.tolist(), peaks.tolist(), watched, strict=True)
                    yield {name: (level, peak) for name, level, peak, wanted in named if wanted}

    def _last_rest(self, shares):
        moves = np.diff(shares[-4:], axis=0)
        if (
            len(moves) == 3
            and ((np.abs(moves[1:] / moves[:-1] - 10) < 1).all(axis=0) & (np.abs(moves[-1]) > 1e-9)).any()
        ):
            return None  # It creeps at a steady speed.
        for last in range(len(shares) - 1, 2, -1) if TIMES[len(shares) - 1] >= LEAST_TIME else ():
            if np.ptp(shares[last - 2 :], axis=0).max() > DRIFT:
                break
            if np.ptp(shares[last - 2 : last + 1], axis=0).max() <= AT_REST:
                return last
        return None

    def _run(self, start, sizes):
        """The states at as many of `TIMES` as the solver reaches."""
        errors = 1e-14 * np.where(sizes > 0, sizes, min(sizes[sizes > 0], default=1))
        with warnings.catch_warnings(action="ignore"):
            states, info = odeint(
                self.rates, start, TIMES, rtol=1e-9, atol=errors, mxstep=STEPS_PER_DECADE, full_output=True
            )
        reached = np.append(True, info["tcur"] >= TIMES[1:]) & np.isfinite(states).all(axis=1)
        return states[: max(int(np.cumprod(reached).sum()), 1)]

    def _watched(self, samples, sizes):
        """All but the variables that only count."""
        uses = np.any([self.jacobian(np.clip(sample, self.lower, self.upper), sizes) != 0 for sample in samples], 0)
        watched = np.ones(len(sizes), dtype=bool)
        while (watched != (used := watched & uses[watched].any(axis=0))).any():
            watched = used
        return watched

    def _laws(self, samples, sizes):
        """The weights of the conserved totals, in units of `sizes`: what is normal to every sampled rate."""
        rates = np.array([self.rates(sample) for sample in samples]) / sizes
        rates, units = np.nan_to_num(rates, posinf=0, neginf=0), np.ones(len(sizes))
        for _ in range(4):
            rates /= np.maximum(np.abs(rates).max(axis=1, keepdims=True), 1e-300)
            largest = np.where(rates.any(axis=0), np.abs(rates).max(axis=0), 1)
            rates, units = rates / largest, units * largest
        _, singular, directions = np.linalg.svd(rates)
        laws = directions[singular < 1e-7] / units
        # Each law gets a variable of its own, so that a small total is not lost beside a large one.
        for index, law in enumerate(laws):
            pivot = np.abs(law).argmax()
            law /= law[pivot]
            laws -= np.outer(laws[:, pivot] * (np.arange(len(laws)) != index), law)
        return laws

    def _scattered(self, start, sizes, laws, random):
        """Other starts within the bounds, with the same conserved totals."""
        for _ in range(SCATTERED):
            reach = sizes * 10 ** random.uniform(-1, 1, len(sizes))
            low, high = np.maximum(self.lower, start - reach), np.minimum(self.upper, start + reach)
            if not len(laws):
                yield low + (high - low) * random.random(len(sizes)) ** 2
                continue
            box = np.column_stack([low - start, high - start]) / sizes[:, None]
            corners = [
                linprog(random.normal(size=len(sizes)), A_eq=laws, b_eq=np.zeros(len(laws)), bounds=box).x
                for _ in range(3)
            ]
            if all(corner is not None for corner in corners):
                yield np.clip(start + sizes * (random.dirichlet(np.ones(4))[1:] @ corners), low, high)
