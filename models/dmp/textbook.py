"""The textbook search model, with vacancies that cannot be negative. Defaults are Petrosky-Nadeau and Zhang's."""

import math

from estim import Equations, Parameter, Prior, exp, maximum

m = Equations("dmp", frequency="M", periods=4)  # weeks, from one month's survey to the next
p = m.parameters(
    Parameter("rho", 0.9895, (0, 1), prior=Prior("beta", 0.985, 0.007), meaning="weekly persistence of x"),
    Parameter("sigma", 0.0034, (0, 0.05), prior=Prior("gamma", 0.003, 0.0015), meaning="sd of its innovation"),
    Parameter("b", 0.955, (0, 1), prior=Prior("beta", 0.9, 0.06), meaning="flow value of unemployment"),
    Parameter("eta", 0.052, (0, 1), fixed=True, prior=Prior("beta", 0.2, 0.15), meaning="workers' share"),
    Parameter("s", 0.0081, (0, 1), prior=Prior("gamma", 0.008, 0.003), meaning="weekly separation rate"),
    Parameter("iota", 0.407, (0.1, 5), prior=Prior("gamma", 0.6, 0.3), meaning="curvature of matching"),
    Parameter("kappa_k", 0.474, (0, math.inf), fixed=True, meaning="capital cost of a vacancy"),
    Parameter("kappa_w", 0.11, (0, math.inf), fixed=True, meaning="labour cost of a vacancy"),
    Parameter("xi", 0.449, fixed=True, meaning="its elasticity to productivity"),
    Parameter("beta", 0.99 ** (1 / 12), (0, 1), fixed=True, meaning="weekly discount factor"),
    Parameter("sigma_jfr", 0.03, (0, 1), prior=Prior("gamma", 0.03, 0.02), meaning="sd of the error on jfr"),
    Parameter("sigma_jsr", 0.003, (0, 1), prior=Prior("gamma", 0.002, 0.0015), meaning="sd of the error on jsr"),
    Parameter("sigma_ur", 0.002, (0, 1), prior=Prior("gamma", 0.001, 0.0007), meaning="sd of the error on ur"),
)
x, u, job, finding = m.variables(x=0, u=0.06, job=2, finding=0.1)

cost = p.kappa_k * exp(x) + p.kappa_w * exp(p.xi * x)
filling = cost / maximum(job, cost)  # free entry. No vacancy is posted if a job is worth less than its cost
next_wage = p.eta * (exp(x(+1)) + finding(+1) * job(+1)) + (1 - p.eta) * p.b

m.eq(x, p.rho * x(-1) + p.sigma * m.shock("productivity"))
m.eq(job, p.beta * (exp(x(+1)) - next_wage + (1 - p.s) * job(+1)), "the value of a job")
m.eq(finding - (1 - filling**p.iota) ** (1 / p.iota), 0, "matching")  # as a condition, so that it is tabulated
m.eq(u, u(-1) + p.s * (1 - u(-1)) - finding * u(-1), "unemployment")
m.initial(u, lambda z: 0.06 * exp(0.3 * z))

before, staying = m.first(u(-1)), m.product(1 - finding)
short_term = u - staying * before
m.observe("jfr", 1 - staying, p.sigma_jfr, meaning="job-finding probability", bounds=(-1, 1), delay=1)
m.observe("jsr", short_term / (1 - before), p.sigma_jsr, meaning="separation probability", bounds=(0, 1), delay=1)
m.observe("ur", before, p.sigma_ur, meaning="unemployment rate", bounds=(0, 1))

model = m.build(
    basis="piecewise",  # hiring stops at a kink
    width=6,
    description="Diamond, Mortensen and Pissarides: one market, weekly, with non-negative vacancies",
    meanings={
        "x": "log productivity",
        "u": "next month's unemployment rate",
        "job": "expected value of a filled job",
        "finding": "weekly job-finding probability",
    },
    errors="var",
    long_run=True,
    recipe="worker-flows",
)
