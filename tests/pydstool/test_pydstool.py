"""The compatibility layer, and models on their way to and from the real PyDSTool."""

import math
import subprocess
import sys
import textwrap

import numpy as np
import pytest

import bifurc
from bifurc import BifurcError, Model
from bifurc.expressions.vector_field import compile_rates
from bifurc.model.compiled import CompiledModel


@pytest.fixture(scope="module")
def dst():
    return bifurc.import_pydstool()


def run_script(text, folder):
    done = subprocess.run([sys.executable, "-c", textwrap.dedent(text)], capture_output=True, text=True, cwd=folder)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def rates_and_jacobian(model, state, time=0.0):
    parsed = CompiledModel(model).equations
    compiled = compile_rates(parsed.rates, parsed.symbols)
    inputs = np.array([({"t": time} | dict(model.parameters) | state)[name] for name in parsed.inputs])
    return compiled.rates(inputs), compiled.jacobian(inputs)[:, : len(state)]


def assert_survives_the_trip(model, state, time=0.0):
    generator = model.to_generator()
    rates, jacobian = rates_and_jacobian(model, state, time)
    point = {generator.names[name]: value for name, value in state.items()}
    order = [generator.funcspec.vars.index(generator.names[name]) for name in model.variables]
    assert generator.Rhs(time, point)[order] == pytest.approx(rates, rel=1e-12)
    slopes = np.reshape(generator.Jacobian(time, point), jacobian.shape)
    assert slopes[np.ix_(order, order)] == pytest.approx(jacobian, rel=1e-12)
    back = bifurc.from_pydstool(generator)
    assert (back.variables, back.parameters) == (model.variables, model.parameters)
    assert rates_and_jacobian(back, state, time)[0] == pytest.approx(rates, rel=1e-12)
    return back


def test_nothing_leaks(tmp_path):
    script = """
        import builtins, sys, token, numpy, scipy, scipy.special, scipy.integrate, bifurc
        model = bifurc.load("sis")
        bifurc.simulate(model, until=1)
        assert "PyDSTool" not in sys.modules

        def snapshot():
            modules = numpy, scipy, scipy.special, scipy.integrate, builtins
            names = [{k: id(v) for k, v in vars(m).items() if not isinstance(v, type(sys))} for m in modules]
            random = repr(numpy.random.get_state())
            return names, list(sys.path), random, sys.stdout, dict(token.tok_name), numpy.geterr()

        before = snapshot()
        bifurc.simulate(model, until=1, engine="pycont")
        assert "PyDSTool" in sys.modules and snapshot() == before
        assert not {"parser", "symbol", "numpy.distutils", "helpers"} & set(sys.modules)
    """
    assert run_script(script, tmp_path) == ""
    assert not list(tmp_path.iterdir())


def test_an_old_script_runs_even_after_a_failed_import(tmp_path):
    script = """
        try:
            import PyDSTool
        except ImportError:
            import bifurc
            bifurc.import_pydstool()
        from PyDSTool import *
        from PyDSTool.Toolbox import phaseplane

        ode = Generator.Vode_ODEsystem(args(
            name="fold", varspecs={"x": "a - x**2 + 0*arctan(x)"}, pars={"a": 1}, ics={"x": 0}, tdata=[0, 1],
            xdomain={"x": [-Inf, Inf]},
        ))
        print(ode.compute("run")(1)["x"])
        curves = ContClass(ode)
        curves.newCurve(args(
            name="c", type="EP-C", freepars=["a"], initpoint={"x": 1}, LocBifPoints="LP", MaxNumPoints=40,
            StepSize=sqrt(0.01), verbosity=0,
        ))
        curves["c"].backward()
        print(curves["c"].getSpecialPoint("LP1")["a"], max(2, 3), Diff("x**3+sin(x)**2", "x").eval(x=2).tonumeric())
    """
    printed = [float(word) for word in run_script(script, tmp_path).split()]
    assert printed == pytest.approx([math.tanh(1), 0, 3, 12 + math.sin(4)], abs=1e-6)


@pytest.mark.parametrize("text", ["-x**2", "2*x^3/4 + x^2", "(x + 1)**-x", "sin(x)**2 - pow(x, 2)**x", "2**x**2"])
def test_powers_in_old_equations(dst, text):
    generator = dst.Vode_ODEsystem(dst.args(name="powers", varspecs={"x": text}))
    expected = rates_and_jacobian(Model({"x": text}), {"x": 1.3})[0]
    assert generator.Rhs(0, {"x": 1.3}) == pytest.approx(expected)


def test_vode_gets_through_a_stiff_problem_with_its_jacobian():
    equations = {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    generator = Model(equations, initial={"a": 1}).to_generator()
    generator.set(tdata=[0, 40], algparams={"stiff": True, "init_step": 0.01, "max_pts": 2000})
    assert generator.compute("run")(40)["a"] == pytest.approx(0.7158270687, rel=1e-6)
    assert generator._solver._integrator.iwork[10] < 2000


@pytest.mark.parametrize("name", ["harvesting", "scavenger", "sis", "contaminated"])
def test_a_paper_survives_the_trip_to_a_generator_and_back(dst, name):
    model = bifurc.load(name)
    assert isinstance(model.to_generator(), dst.Vode_ODEsystem)
    back = assert_survives_the_trip(model, dict(zip(model.variables, [0.3, 0.5, 0.7, 1.1], strict=True)))
    for field in ("name", "nonnegative", "bounds", "ranges", "equilibria", "claims", "initial", "labels"):
        assert getattr(back, field) == getattr(model, field)


AWKWARD = "E e e1 E2 gamma Gamma β beta pi Pi tau t lambda _a é inf seed sum pow if None x parsinps ds time gamma_ 数"


def test_any_name_works_as_a_parameter_and_as_a_variable():
    names = AWKWARD.split()
    values = {name: 1 + index / 7 for index, name in enumerate(names)}
    terms = " + ".join(f"{index}e-20*{name} + {name}^{index % 3 + 1}*y" for index, name in enumerate(names))
    assert_survives_the_trip(Model({"y": terms}, values), {"y": 0.5})
    assert_survives_the_trip(Model({a: f"{a}*{b}" for a, b in zip(names, names[::-1], strict=True)}), values)


def test_names_stay_where_pydstool_allows_them():
    names = Model({"S": "-β*S*E", "E": "-gamma*E + mu"}, {"β": 1, "gamma": 2, "mu": 3}).to_generator().names
    assert names == {"S": "S", "E": "E_", "β": "beta", "gamma": "gamma_", "mu": "mu"}


@pytest.mark.parametrize(
    "rate",
    [
        "x^a + x^-1.5 + sqrt(y) + 2^x - 1e-30*x + 1e25*y/3",
        "(x - 2)/(exp(x - 2) - 1)",
        "if(x < 1 || !(y > 0) && x != 3, log(1 - x), -y) + min(x, y, a) + abs(y - x) + sign(x)*heaviside(y)",
        "sec(x)*coth(y) + acot(x) + asech(y) + atan2(x, y) + erf(x) + log10(x) + erfc(y)",
        "mod(x, 0.3) + ceil(y)*sin(t)",
        "0",
    ],
)
def test_every_kind_of_expression_survives(rate):
    assert_survives_the_trip(Model({"y": rate, "x": "-x*y"}, {"a": 1.7}), {"y": 0.4, "x": 2.0}, time=0.3)


def test_changes_to_a_generator_come_back():
    generator = bifurc.load("contaminated").to_generator()
    generator.set(pars={generator.names["gamma"]: 7})
    assert bifurc.from_pydstool(generator).parameters["gamma"] == 7


@pytest.mark.parametrize("form", ["args", "generator", "model"])
def test_an_old_definition_is_read(dst, form):
    spec = dst.args(
        name="chain",
        varspecs={
            "u[i]": "for(i, 1, 2, feed(u[i-1], k) - [i]*u[i])",
            "u0": "k*heav(u1 - 1) - pow(u0, 2) + if(not u1 > 2, pi, e) + max([u1, u2]) + initcond(u0)",
            "load": "sum(j, 0, 2, u[j]/2)",
        },
        auxvars=["load"],
        fnspecs={"feed": (["s", "top"], "top*s/(half() + s)"), "half": ([], "k/4")},
        pars={"k": 2},
        ics={"u0": 5, "u1": 0, "u2": 0},
        xdomain={"u0": [0, 10], "u1": [0, dst.Inf], "u2": [0, dst.Inf]},
        pdomain={"k": [1, 3]},
    )
    source = spec if form == "args" else dst.Vode_ODEsystem(spec)
    model = bifurc.from_pydstool(dst.embed(source) if form == "model" else source)
    assert model.variables == ("u1", "u2", "u0")
    rates = rates_and_jacobian(model, {"u0": 0.5, "u1": 1.0, "u2": 3.0})[0]
    assert rates == pytest.approx([0, 2 / 1.5 - 6, -0.25 + math.pi + 3 + 5])
    assert (model.bounds, model.ranges) == ({"u0": (0, 10)}, {"k": (1, 3)})
    # A generator forgets the domains of the variables of a for macro.
    assert model.nonnegative == (form == "args")
    assert (model.initial["u0"], model.definitions) == (5, {"load": "u0/2 + u1/2 + u2/2"})


def test_symbolic_objects_and_hierarchical_names_are_read(dst):
    rate, x = dst.Par(2, "cell.r"), dst.Var("x")
    model = bifurc.from_pydstool(
        dst.args(varspecs=[dst.Var(rate * dst.Exp(x), "x", specType="RHSfuncSpec")], pars=[rate])
    )
    assert model.parameters == {"cell_r": 2}
    assert rates_and_jacobian(model, {"x": 1.0})[0] == pytest.approx([2 * math.e])


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"varspecs": {"x": "-x(t - 1)"}}, "delays"),
        ({"inputs": {"drive": object()}}, "external inputs"),
        ({"fnspecs": {"massMatrix": (["t", "x"], "0")}}, "mass matrix"),
        ({"vfcodeinsert_start": "x = 1"}, "code inserts"),
        ({"varspecs": {"x": "f(x)"}, "fnspecs": {"f": (["y"], "f(y)")}}, "uses itself"),
        ({"varspecs": {"x": "random()"}}, "unknown function 'random'"),
        ({"varspecs": {"x": "__import__('os')**2"}}, "expected a name"),
        ({"varspecs": {}}, "no varspecs"),
        ({"pars": 3}, "must be a dict"),
    ],
)
def test_what_cannot_be_read_is_named(dst, extra, message):
    with pytest.raises(BifurcError, match=message):
        bifurc.from_pydstool(dst.args(**{"varspecs": {"x": "-x"}, **extra}))


def test_hybrid_models_and_maps_are_refused(dst):
    event = dst.makeZeroCrossEvent("x - 1", 1, {"name": "reset", "term": True}, ["x"])
    generator = dst.Vode_ODEsystem(dst.args(name="ramp", varspecs={"x": "1"}, events=[event], ics={"x": 0}))
    regime = dst.intModelInterface(dst.embed(generator, name="ramp", tdata=[0, 1]))
    info = dst.makeModelInfo([dst.makeModelInfoEntry(regime, ["ramp"], [("reset", "ramp")])])
    for source in (generator, dst.HybridModel({"name": "saw", "modelInfo": info})):
        with pytest.raises(BifurcError, match="hybrid"):
            bifurc.from_pydstool(source)


@pytest.mark.parametrize(
    ("text", "expected"),
    [("sum(i,-2,1,[i]**2)", 6), ("sum(i,0,3,-[i-2]^2)", -6), ("sum(i,1,2,sum(j,-2,-1,[j]**2*[i]))", 15)],
)
def test_a_negative_index_is_raised_to_a_power_with_its_sign(dst, text, expected):
    model = bifurc.from_pydstool({"varspecs": {"x": text}})
    assert rates_and_jacobian(model, {"x": 0})[0] == [expected]
    assert dst.Vode_ODEsystem(dst.args(name="sums", varspecs={"x": text})).Rhs(0, {"x": 0}) == [expected]
