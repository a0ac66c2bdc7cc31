"""Models as they are printed in textbooks and papers, for the tests of formulas."""

from functools import cache

import numpy as np

import bifurc

AMPLE = 30


def model(equations, values, nonnegative=True, **more):
    """`equations` reads "x = ...; y = ...", and `values` "a=1 b=2"."""
    rates = dict(map(str.strip, line.split("=")) for line in equations.split(";"))
    parameters = {name: float(value) for name, value in (pair.split("=") for pair in values.split())}
    return bifurc.Model(rates, parameters, nonnegative=nonnegative, **more)


TEXTBOOK = {
    "sir": model(
        "S = L - beta*S*I - mu*S; I = beta*S*I - (gamma + mu)*I; R = gamma*I - mu*R", "L=1 beta=0.5 gamma=0.4 mu=0.2"
    ),
    "seir": model(
        "S = mu*N - beta*S*I/N - mu*S; E = beta*S*I/N - (sigma + mu)*E; I = sigma*E - (gamma + mu)*I;"
        "R = gamma*I - mu*R",
        "N=10 beta=0.9 sigma=0.5 gamma=0.4 mu=0.1",
    ),
    "seir_standard_incidence": model(
        "S = L - beta*S*I/N - mu*S; E = beta*S*I/N - (sigma + mu)*E; I = sigma*E - (gamma + mu + alpha)*I;"
        "R = gamma*I - mu*R",
        "L=1 beta=1.5 sigma=0.5 gamma=0.4 mu=0.1 alpha=0.2",
        definitions={"N": "S + E + I + R"},
    ),
    "sirs": model(
        "S = L - beta*S*I - mu*S + omega*R; I = beta*S*I - (gamma + mu + alpha)*I; R = gamma*I - (mu + omega)*R",
        "L=1 beta=0.5 gamma=0.4 mu=0.2 omega=0.3 alpha=0.1",
    ),
    "seirs": model(
        "S = L - beta*S*I - mu*S + omega*R; E = beta*S*I - (sigma + mu)*E; I = sigma*E - (gamma + mu)*I;"
        "R = gamma*I - (mu + omega)*R",
        "L=1 beta=0.5 sigma=0.6 gamma=0.4 mu=0.2 omega=0.3",
    ),
    "closed_sis": model(
        "S = -beta*S*I + gamma*I; I = beta*S*I - gamma*I", "beta=0.2 gamma=0.5", initial={"S": 4, "I": 1}
    ),
    "closed_sirs": model(
        "S = -beta*S*I/N + omega*R; I = beta*S*I/N - gamma*I; R = gamma*I - omega*R",
        "beta=0.3 gamma=0.1 omega=0.05 N=10",
        initial={"S": "N - 1", "I": 1, "R": 0},
    ),
    "births_balance_deaths": model(
        "S = mu*N - beta*S*I/N - mu*S; I = beta*S*I/N - (gamma + mu)*I; R = gamma*I - mu*R",
        "beta=0.9 gamma=0.3 mu=0.1",
        definitions={"N": "S + I + R"},
        initial={"S": 9, "I": 1, "R": 0},
    ),
    "vaccination": model(
        "S = (1 - p)*mu - beta*S*I - mu*S; I = beta*S*I - (gamma + mu)*I; R = p*mu + gamma*I - mu*R",
        "p=0.4 beta=2 gamma=0.4 mu=0.2",
    ),
    "asymptomatic": model(
        "S = L - beta*S*(I + eta*A) - mu*S; E = beta*S*(I + eta*A) - (sigma + mu)*E;"
        "I = p*sigma*E - (gamma + mu)*I; A = (1 - p)*sigma*E - (delta + mu)*A",
        "L=1 beta=0.5 eta=0.5 sigma=0.6 p=0.3 gamma=0.4 delta=0.5 mu=0.2",
    ),
    "ross_macdonald": model(
        "x = m*a*b*y*(1 - x) - r*x; y = a*c*x*(1 - y) - mu*y", "m=3 a=0.5 b=0.5 c=0.6 r=0.2 mu=0.3"
    ),
    "host_vector": model(
        "S = L - b*S*W - mu*S; I = b*S*W - (gamma + mu)*I; V = A - c*V*I - nu*V; W = c*V*I - nu*W",
        "L=1 b=0.3 gamma=0.5 mu=0.3 A=2 c=0.2 nu=0.7",
    ),
    "dengue": model(
        "S = L - a*b*S*W/N - mu*S; I = a*b*S*W/N - (gamma + mu + d)*I; R = gamma*I - mu*R;"
        "V = A - a*c*V*I/N - nu*V; W = a*c*V*I/N - nu*W",
        "L=1 a=2 b=0.5 c=0.6 gamma=0.5 mu=0.3 d=0.4 A=2 nu=0.7",
        definitions={"N": "S + I + R"},
    ),
    "saturated_treatment": model(
        "S = L - beta*S*I - mu*S; I = beta*S*I - (mu + gamma)*I - c*I/(1 + b*I)",
        "L=2 beta=0.1 mu=0.2 gamma=0.1 c=1 b=3",
    ),
    "leaky_vaccine": model(
        "S = mu - beta*S*I - (mu + phi)*S + gamma*I + theta*V; V = phi*S - sigma*beta*V*I - (mu + theta)*V;"
        "I = beta*S*I + sigma*beta*V*I - (mu + gamma)*I",
        "mu=0.1 beta=9 phi=2 gamma=3 theta=0.1 sigma=0.2",
    ),
    "reinfection": model(
        "S = L - beta*S*I - mu*S; E = beta*S*I - p*beta*E*I - (mu + k)*E; I = p*beta*E*I + k*E - (mu + d)*I",
        "L=1 beta=0.5 mu=0.2 p=2 k=0.05 d=0.3",
    ),
    "two_strains": model(
        "S = L - b1*S*I1 - b2*S*I2 - mu*S; I1 = b1*S*I1 - (g1 + mu)*I1; I2 = b2*S*I2 - (g2 + mu)*I2",
        "L=1 b1=0.5 b2=0.4 g1=0.6 g2=0.3 mu=0.2",
    ),
    "two_groups": model(
        "x = (1 - x)*(b11*x + b12*y) - g1*x; y = (1 - y)*(b21*x + b22*y) - g2*y",
        "b11=0.5 b12=0.3 b21=0.2 b22=0.6 g1=0.7 g2=0.8",
    ),
    "virus": model("T = s - d*T - k*T*V; I = k*T*V - delta*I; V = p*I - c*V", "s=1 d=0.2 k=0.3 delta=0.7 p=2 c=3"),
    "immune_response": model(
        "x = s - d*x - k*x*v; y = k*x*v - a*y - p*y*z; v = q*y - u*v; z = c*y*z - b*z",
        "s=1 d=0.2 k=0.3 a=0.5 p=1 q=4 u=3 c=0.8 b=0.3",
    ),
    "chemostat": model("S = D*(S0 - S) - m*S*x/(y*(a + S)); x = x*(m*S/(a + S) - D)", "D=0.5 S0=2 m=1.2 a=0.7 y=0.6"),
    "chemostat_rivals": model(
        "S = D*(S0 - S) - m1*S*x/(a1 + S) - m2*S*y/(a2 + S); x = x*(m1*S/(a1 + S) - D); y = y*(m2*S/(a2 + S) - D)",
        "D=0.5 S0=2 m1=1.2 a1=0.7 m2=2 a2=1.5",
    ),
    "competition": model(
        "x = r1*x*(1 - (x + a12*y)/K1); y = r2*y*(1 - (y + a21*x)/K2)", "r1=1 r2=0.7 K1=2 K2=3 a12=0.5 a21=0.8"
    ),
    "lotka_volterra": model("x = a*x - b*x*y; y = c*x*y - d*y", "a=1 b=0.5 c=0.3 d=0.7"),
    "enrichment": model(
        "N = r*N*(1 - N/K) - a*N*P/(1 + a*h*N); P = e*a*N*P/(1 + a*h*N) - d*P", "r=1 K=1 a=5 h=0.6 e=1 d=0.4"
    ),
    "food_chain": model(
        "x = r*x*(1 - x/K) - a*x*y; y = e*a*x*y - b*y*z - d*y; z = f*b*y*z - m*z",
        "r=1 K=3 a=1 e=0.5 b=0.8 d=0.3 f=0.6 m=0.2",
    ),
    "hastings_powell": model(
        "x = x*(1 - x) - a1*x*y/(1 + b1*x); y = a1*x*y/(1 + b1*x) - a2*y*z/(1 + b2*y) - d1*y;"
        "z = a2*y*z/(1 + b2*y) - d2*z",
        "a1=5 b1=3 a2=0.1 b2=2 d1=0.4 d2=0.01",
    ),
    "intraguild": model(
        "R = R*(r*(1 - R/K) - a*N - b*P); N = N*(e*a*R - c*P - m); P = P*(f*b*R + g*c*N - n)",
        "r=1 K=3 a=1 b=0.3 c=0.6 e=0.8 f=0.5 g=0.7 m=0.4 n=0.5",
    ),
    "leslie_gower": model("x = r*x*(1 - x/K) - a*x*y; y = s*y*(1 - h*y/x)", "r=1 K=3 a=0.5 s=0.4 h=2"),
    "holling_tanner": model("x = r*x*(1 - x/K) - m*x*y/(a + x); y = s*y*(1 - h*y/x)", "r=1 K=3 m=2 a=0.5 s=0.2 h=2"),
    "beddington": model(
        "x = r*x*(1 - x/K) - a*x*y/(1 + b*x + c*y); y = e*a*x*y/(1 + b*x + c*y) - d*y",
        "r=1 K=3 a=2 b=1.5 c=0.4 e=0.7 d=0.3",
    ),
    "ratio_dependent": model("x = x*(1 - x) - a*x*y/(x + y); y = b*x*y/(x + y) - d*y", "a=1.3 b=0.8 d=0.5"),
    "holling_three": model(
        "x = r*x*(1 - x/K) - a*x^2*y/(b^2 + x^2); y = c*x^2*y/(b^2 + x^2) - d*y", "r=1 K=3 a=2 b=0.7 c=0.9 d=0.5"
    ),
    "allee": model("x = r*x*(1 - x/K)*(x/A - 1) - a*x*y; y = e*a*x*y - d*y", "r=1 K=3 A=0.8 a=1 e=0.5 d=0.9"),
    "budworm": model("x = r*x*(1 - x/q) - x^2/(1 + x^2)", "r=0.5 q=10"),
    "stages": model("J = b*A - (g + m)*J; A = g*J - d*A - c*A^2", "b=2 g=0.5 m=0.3 d=0.4 c=0.2"),
    "harvest": model("x = r*x*(1 - x/K) - H", "r=1 K=4 H=0.6"),
    "lorenz": model("x = s*(y - x); y = r*x - y - x*z; z = x*y - b*z", "s=10 r=20 b=2.5", nonnegative=False),
    "brusselator": model("x = a - (b + 1)*x + x^2*y; y = b*x - x^2*y", "a=1 b=1.7", nonnegative=False),
    "fitzhugh": model("v = v - v^3/3 - w + I; w = e*(v + a - b*w)", "I=0.5 e=0.08 a=0.7 b=0.8", nonnegative=False),
    "duffing": model("x = y; y = -d*y - a*x - b*x^3", "d=0.3 a=-1 b=2", nonnegative=False),
    "rossler": model("x = -y - z; y = x + a*y; z = b + z*(x - c)", "a=0.2 b=0.3 c=1.5", nonnegative=False),
    "no_harvest": model("x = r*x*(1 - x/K) - a*x*y - H; y = e*x*y - d*y", "r=1 K=3 a=1 e=0.5 d=0.9 H=0"),
    "unbounded_signs": model(
        "x = r*x*(1 - x/K) - a*x*y; y = e*x*y - d*y", "r=1 K=3 a=1 e=0.5 d=0.9", nonnegative=False
    ),
    "bounded": model("x = c*x*(1 - x) - e*x + m", "c=1 e=0.4 m=0.3", bounds={"x": (0, 1)}),
    "ivlev": model("x = r*x*(1 - x/K) - y*(1 - exp(-a*x)); y = y*(c*(1 - exp(-a*x)) - d)", "r=1 K=3 a=1 c=0.9 d=0.5"),
    "theta_logistic": model("x = r*x*(1 - (x/K)^q) - a*x*y; y = e*x*y - d*y", "r=1 K=3 q=1.5 a=1 e=0.5 d=0.9"),
    "media": model(
        "S = mu - beta*exp(-m*I)*S*I - mu*S; I = beta*exp(-m*I)*S*I - (g + mu)*I", "mu=0.2 beta=2 m=3 g=0.5"
    ),
}


@cache
def formulas_of(name):
    """Of a textbook's model or a bundled one, with time enough for a busy machine."""
    return bifurc.formulas(TEXTBOOK[name] if name in TEXTBOOK else bifurc.load(name), budget=AMPLE)


def random_model(seed):
    """Two or three variables with terms of the usual kinds, each with a parameter of its own or a shared one."""
    random = np.random.default_rng(seed)
    names, values = ["x", "y", "z"][: random.integers(2, 4)], {}
    is_nonnegative = bool(random.random() < 0.8)

    def parameter():
        if values and random.random() < 0.25:
            return random.choice(list(values))
        sign = 1 if is_nonnegative or random.random() < 0.7 else -1
        values[f"p{len(values)}"] = sign * round(random.uniform(0.2, 2), 3)
        return f"p{len(values) - 1}"

    def term(own):
        other = random.choice([name for name in names if name != own])
        shapes = [own, f"{own}*{other}", f"{own}*{other}/(1 + {random.choice(names)})", other, "1", f"{own}^2"]
        shape = random.choice(shapes, p=[0.25, 0.35, 0.1, 0.15, 0.05, 0.1])
        return f"{random.choice(['+', '-']) if own in shape or not is_nonnegative else '+'} {parameter()}*{shape}"

    rates = {own: f"-{parameter()}*{own}^{random.integers(1, 3)} {term(own)} {term(own)}" for own in names}
    return bifurc.Model(rates, values, nonnegative=is_nonnegative)
