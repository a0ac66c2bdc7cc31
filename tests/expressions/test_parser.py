"""Expressions: what they mean, how they print, their derivatives, and the limits on them."""

import cmath
import math
import random

import numpy as np
import pytest

from bifurc import BifurcError, Model, limits
from bifurc.expressions.parser import parse
from bifurc.expressions.printer import to_text
from bifurc.expressions.syntax import ALIASES, FUNCTIONS
from bifurc.expressions.vector_field import compile_rates
from bifurc.model.compiled import CompiledModel


def value_and_slope(text, x):
    parsed = Model({"x": text})._parsed
    compiled = compile_rates(parsed.rates, parsed.symbols)
    return compiled.rates(np.array([x]))[0], compiled.jacobian(np.array([x]))[0, 0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 - x - 3", -4),
        ("12/x/3", 2),
        ("12/x*3", 18),
        ("-x^2", -4),
        ("x^3^2", 512),
        ("x**-1*4", 2),
        ("3*-x", -6),
        ("[1 + x]*{x + 2}", 12),
        ("1e-3*x + 1E-3 + .5 + 5.", 5.503),
        ("3×x − x·x + x² + x⁻¹ + ½", 7),
        ("e^x", math.exp(2)),
        ("x*pi", 2 * math.pi),
        ("1 < x <= 2", 1),
        ("x > 3 and x > 0 or x == 2", 1),
        ("!(x != 2) + not(x)", 1),
        ("if(x > 1, 5, 7) + if(x - 2, 10, 20)", 25),
    ],
)
def test_precedence_and_spellings(text, expected):
    assert value_and_slope(text, 2.0)[0] == pytest.approx(expected, rel=1e-14)


RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
DIRECT = "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"
ANALYTIC = {
    **{name: getattr(cmath, name) for name in DIRECT.split()},
    **{name: lambda z, of=of: 1 / getattr(cmath, of)(z) for name, of in RECIPROCALS.items()},
    **{f"a{name}": lambda z, of=of: getattr(cmath, f"a{of}")(1 / z) for name, of in RECIPROCALS.items()},
}


@pytest.mark.parametrize("name", [*ANALYTIC, *(alias for alias, main in ALIASES.items() if main in ANALYTIC)])
def test_an_analytic_function_and_its_derivative_agree_with_a_complex_step(name):
    main = ALIASES.get(name, name)
    x = 0.8 if main in ("acosh", "asec", "acsc", "acoth") else 0.3
    expected = ANALYTIC[main](2 * complex(x, 1e-30))
    assert value_and_slope(f"{name}(2*x)", x) == pytest.approx((expected.real, expected.imag * 1e30), rel=1e-12)


OTHERS = [
    ("abs(x)", -3, 3, -1),
    ("sign(x)", -3, -1, 0),
    ("sign(x)", 0, 0, 0),
    ("heaviside(x)*x", 2, 2, 1),
    ("heaviside(x)", 0, 1, 0),
    ("heav(x)", -1, 0, 0),
    ("min(x^2, 5, 2*x + 1)", 2, 4, 4),
    ("max(x^2, 3, 3*x)", 2, 6, 3),
    ("floor(x)*x", -2.5, 7.5, -3),
    ("ceil(x)*x", 2.5, 7.5, 3),
    ("mod(x, 3)", -1, 2, 1),
    ("atan2(x, -1)", 1, 3 * math.pi / 4, -0.5),
    ("erf(x)", 1, math.erf(1), 2 / math.sqrt(math.pi) / math.e),
    ("erfc(x)", 1, math.erfc(1), -2 / math.sqrt(math.pi) / math.e),
    ("if(x > 0, log(x), x)", -2, -2, 1),
    ("pow(x, x)", 2, 4, 4 * (1 + math.log(2))),
    ("x^2.5", 0, 0, 0),
    ("x/(exp(x) - 1)", 0, 1, -0.5),
]


@pytest.mark.parametrize(("text", "x", "value", "slope"), OTHERS)
def test_other_functions_have_their_closed_form_values_and_slopes(text, x, value, slope):
    assert value_and_slope(text, float(x)) == pytest.approx((value, slope), rel=1e-13, abs=1e-100)


def test_every_function_is_tested():
    assert [name for name in FUNCTIONS if name not in ANALYTIC and f"{name}(" not in str(OTHERS)] == []


def test_a_models_own_names_win_over_built_in_ones():
    values = {"lambda": 2, "E": 3, "I": 5, "pi": 7, "e": 11, "gamma": 13, "exp": 17, "β": 19}
    parsed = Model({"S": "lambda*E*I*pi*e^2*gamma*exp*β"}, values)._parsed
    assert parsed.evaluator(parsed.rates)([0, *values.values()])[0] == 11 * math.prod(values.values())


def random_expression(generator, depth):
    if depth == 0:
        return generator.choice(["x", "y", "x", "2", "0.5", "3e-1"])
    a, b, c = (random_expression(generator, generator.randrange(depth)) for _ in range(3))
    forms = [f"{a} {sign} {b}" for sign in ("+", "-", "*", "/")]
    forms += [f"({form})" for form in forms] + [f"-{a}", f"({a})^2", f"2^-sin({a})", f"max({a}, {b})"]
    return generator.choice([*forms, f"(({a} < {b}) - {c})"])


def test_random_expressions_mean_what_python_means_by_them_and_survive_printing():
    generator, point, compared = random.Random(1), {"x": 0.7310585, "y": -1.6180339}, 0
    for _ in range(300):
        text = random_expression(generator, 4)
        try:
            expected = eval(text.replace("^", "**"), {"sin": math.sin, **point})
        except ZeroDivisionError:
            continue
        parsed = Model({"x": text, "y": to_text(parse(text))})._parsed
        assert parsed.evaluator(parsed.rates)(list(point.values())) == pytest.approx([expected] * 2, rel=1e-9), text
        compared += 1
    assert compared > 250


@pytest.mark.parametrize("text", ["a - (b - c)", "a/(b*c)", "(a^b)^c", "(-a)^2", "-a^2", "a*b/c", "(a < b) < c"])
def test_printing_keeps_the_brackets_that_matter_and_adds_none(text):
    assert to_text(parse(text)) == text


def test_arbitrary_text_raises_only_the_packages_own_error():
    generator, accepted = random.Random(2), 0
    words = [*"xxxa0012..eE+-*/^()(),<>=!&| ", "**", "1e308", "1e-320", "9^9", "(-1)", "(x)", "(0)", "(x, a)", "t"]
    words += [*"²⁻½−×β\u0301\0\n'\"\\[]{}_٣\ud800", "__import__", "lambda"]
    for _ in range(6000):
        pool = generator.choice([words, [*words, *FUNCTIONS, *ALIASES], [chr(generator.randrange(0x3000)), *words[:9]]])
        try:
            Model({"x": "".join(generator.choices(pool, k=generator.randint(0, 7)))}, {"a": 1})
            accepted += 1
        except BifurcError:
            pass
    assert 100 < accepted < 3000


def test_any_function_of_awkward_constants_gives_a_number_or_the_packages_own_error():
    for name, (count, _) in FUNCTIONS.items():
        for argument in ("0", "1", "-1", "1e308", "-1e308", "1e-308", "x - x", "x > 0"):
            try:
                model = Model({"x": f"{name}({', '.join([argument] * count)})"})
            except BifurcError:
                continue
            assert CompiledModel(model).equations.evaluator(CompiledModel(model).equations.rates)([0.5]).dtype == float


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("x +", "ends after '\\+'"),
        ("(x", "never closed"),
        ("x)", "closes nothing"),
        ("x = 1", "right-hand side alone"),
        ("x.real", "unexpected '.'"),
        ("sine(x)", "Did you mean 'sin'"),
        ("exp(x, 1)", "takes 1 argument"),
        ("exp*x", "is a function"),
        ("1/0 + x", "no finite real number"),
        ("sqrt(-1)", "no finite real number"),
        ("1e999", "outside the range"),
        ("9^9^9^9", "no finite real number"),
        ("x^9^9", "over the limit"),
        ("(" * 5000 + "x" + ")" * 5000, "nested over"),
        ("-" * 5000 + "x", "nested over"),
        ("x^" * 5000 + "x", "nested over"),
        ("x+" * limits.EXPANDED_SIZE + "x", "terms"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_expression_is_refused_with_its_place_and_cause(text, message):
    with pytest.raises(BifurcError, match=f"equation x: .*{message}"):
        Model({"x": text})


@pytest.mark.parametrize(
    ("form", "count", "message"), [("d{0}*sin(d{0})", 60, "terms"), ("sin(d{0})", 1000, "nested over")]
)
def test_definitions_that_expand_without_measure_are_refused(form, count, message):
    definitions = {"d0": "x"} | {f"d{index + 1}": form.format(index) for index in range(count)}
    with pytest.raises(BifurcError, match=message):
        Model({"x": f"d{count}"}, definitions=definitions)


def test_circular_definitions_and_too_many_variables_are_refused():
    with pytest.raises(BifurcError, match="circle"):
        Model({"x": "a"}, definitions={"a": "b", "b": "a + x"})
    with pytest.raises(BifurcError, match="limit is 1,000"):
        Model({f"x{index}": 0 for index in range(limits.VARIABLES + 1)})


def test_a_long_sum_is_not_deep():
    assert value_and_slope(" + ".join(["x"] * 5000), 2.0) == (10_000, 5000)
