"""Sets the JSON of `formulas` beside Newton's method from many starts. It shares no code with the package."""

import re
from functools import cache

import numpy as np

STARTS, NEWTON_STEPS = 150, 40
# Nearer to zero than this, a growth rate or a component has no sure sign.
UNSURE = 1e-7
_FUNCTIONS = {f"_{name}": getattr(np, name) for name in ("exp", "log", "sqrt", "tanh", "sinh", "cosh", "sin", "cos")}


@cache
def _code(text):
    return compile(re.sub(r"(?<![\w.])([^\W\d]\w*)", r"_\1", str(text)).replace("^", "**"), "formula", "eval")


class Scope(dict):
    """Numbers by name, and `texts` that are worked out when they are first needed."""

    def __init__(self, numbers, texts):
        super().__init__(_FUNCTIONS | {f"_{name}": value for name, value in numbers.items()})
        self.texts = texts

    def __missing__(self, key):
        self[key] = self(self.texts[key[1:]])
        return self[key]

    def __call__(self, text):
        return eval(_code(text), {}, self)


class Numerics:
    def __init__(self, model, parameters, random):
        self.model, self.parameters, self.names, self.random = model, parameters, list(model.variables), random
        # A conserved total is a direction in which no rate ever points.
        _, sizes, directions = np.linalg.svd(self.rates(random.uniform(0.1, 1, (30, len(self.names)))))
        is_law = sizes < 1e-12 * sizes[0]
        self.laws, self.free = directions[is_law], directions[~is_law]
        self.totals = self.laws @ [model.with_parameters(parameters).initial.get(name, 0) for name in self.names]
        default = (0 if model.nonnegative else -np.inf, np.inf)
        self.low, self.high = np.array([model.bounds.get(name, default) for name in self.names]).T

    def rates(self, states):
        scope = Scope(self.parameters | dict(zip(self.names, states.T, strict=True)), self.model.definitions)
        return np.column_stack([scope(self.model.equations[name]) + 0 * states[:, 0] for name in self.names])

    def jacobians(self, states):
        """By a complex step, which is exact to rounding."""
        return np.stack([self.rates(states + 1e-40j * unit).imag / 1e-40 for unit in np.eye(len(self.names))], axis=2)

    def newton_step(self, states):
        residuals = np.hstack([self.rates(states) @ self.free.T, states @ self.laws.T - self.totals])
        slopes = np.hstack([self.free @ self.jacobians(states), np.tile(self.laws, (len(states), 1, 1))])
        steps, is_regular = np.full(states.shape, np.nan), np.abs(np.linalg.det(slopes)) > 0
        steps[is_regular] = np.linalg.solve(slopes[is_regular], residuals[is_regular, :, None])[..., 0]
        return steps

    def equilibria(self):
        """The regular ones within the bounds, with repeats."""
        shape = STARTS, len(self.names)
        states = np.exp(self.random.uniform(-4, 3, shape)) * (self.random.random(shape) < 0.8)
        states *= np.where(self.low < 0, self.random.choice([-1, 1], shape), 1)
        for _ in range(NEWTON_STEPS):
            states = states - (steps := self.newton_step(states))
        states = states[(np.abs(steps) <= 1e-11 * np.abs(states) + 1e-14).all(axis=1)]
        states = states.round(11) + 0.0
        # Beside a pole the steps are small too.
        states = states[
            (np.abs(self.rates(states)) < 1e-6 * (1 + np.abs(states).max(axis=1, initial=0)[:, None])).all(axis=1)
        ]
        states = states[((states >= self.low) & (states <= self.high) & (np.abs(states) < 1e8)).all(axis=1)]
        return [state for state in np.unique(states, axis=0) if self.is_regular(state)]

    def is_regular(self, state):
        jacobian = self.free @ self.jacobians(state[None])[0] @ self.free.T
        is_defined = np.isfinite(self.rates(state[None])).all() and np.isfinite(jacobian).all()
        return is_defined and np.abs(np.linalg.eigvals(jacobian)).min() > UNSURE

    def growth(self, state, group=None):
        directions = self.free if group is None else np.eye(len(state))[[self.names.index(name) for name in group]]
        return np.linalg.eigvals(directions @ self.jacobians(state[None])[0] @ directions.T).real.max()


def _candidates(entry, parameters):
    """A scope for each state that an explicit entry describes, whether or not it exists."""
    texts = entry["where"] | entry["state"]
    if entry["polynomial"] is None:
        return [Scope(parameters, texts)]
    roots = np.roots([*map(Scope(parameters, texts), entry["polynomial"]["coefficients"])])
    return [Scope(parameters | {entry["polynomial"]["variable"]: root.real}, texts) for root in roots if not root.imag]


def _described(entry, numerics, found):
    """Each equilibrium of an entry, with the scope of its formulas."""
    if entry["implicit"]:
        for state in found:
            if [name for name, value in zip(numerics.names, state, strict=True) if value] == entry["present"]:
                scope = Scope(numerics.parameters | dict(zip(numerics.names, state, strict=True)), entry["where"])
                assert all(abs(scope(text)) < 1e-6 for text in entry["equations"])
                yield state, scope
        return
    for scope in _candidates(entry, numerics.parameters):
        state = np.array([*map(scope, numerics.names)], dtype=float)
        exists = all(scope(text) > 0 for text in entry["exists"])
        assert exists == ((state >= numerics.low) & (state <= numerics.high)).all(), "exists"
        if exists and numerics.is_regular(state):
            assert np.allclose(numerics.newton_step(state[None]), 0, atol=1e-6 * np.abs(state).max() + 1e-12), "at rest"
            yield state, scope


def same(first, second, names, texts=()):
    """Whether two formulas agree at random positive values of `names`. `texts` has the meanings of other names."""
    values = dict(zip(names, np.random.default_rng(0).uniform(0.5, 2, (len(names), 8)), strict=True))
    return np.allclose(*map(Scope(values, dict(texts)), (first, second)), rtol=1e-10, atol=0)


def audit(document, model, sets=12, spread=3.0, seed=0):
    """Asserts all that the JSON promises, at random values. Returns how many equilibria were compared."""
    random, compared = np.random.default_rng(seed), 0
    for _ in range(sets):
        parameters = {name: np.float64(one * spread ** random.uniform(-1, 1)) for name, one in model.parameters.items()}
        with np.errstate(all="ignore"):
            compared += _audit_at(document, Numerics(model, parameters, random))
    return compared


def _audit_at(document, numerics):
    found, given = numerics.equilibria(), []
    for entry in document["equilibria"]:
        numbers = [number for number in document["reproduction_numbers"] if number["equilibrium"] == entry["name"]]
        for state, scope in _described(entry, numerics, found):
            given.append(state)
            place = entry["name"], numerics.parameters
            if abs(growth := numerics.growth(state)) > UNSURE:
                assert all(scope(text) > 0 for text in entry["stable"]) == (growth < 0), ("stable", place)
            for number in numbers:
                if abs(growth := numerics.growth(state, number["group"])) > UNSURE:
                    assert (scope(number["formula"]) > 1) == (growth > 0), (number, place)
    for state in found:
        assert any(np.allclose(state, other, rtol=1e-6, atol=1e-9) for other in given), ("missing", state)
    return len(found)
