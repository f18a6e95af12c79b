"""The arithmetic that stands in for plain operators gives their results."""

import itertools
import random

import pytest
from amaranth import Module, Signal, signed
from amaranth.sim import Simulator

from evsense_hdl.cores.arithmetic import bounded_product, remainder, signed_product


def evaluate(m, inputs, outputs, cases):
    results = []

    async def bench(sim):
        for case in cases:
            for signal, value in zip(inputs, case, strict=True):
                sim.set(signal, value)
            results.append([sim.get(output) for output in outputs])

    simulator = Simulator(m)
    simulator.add_testbench(bench)
    simulator.run()
    return zip(cases, results, strict=True)


def check_bounded_product(a_bits, b_bits, bits, cases):
    m, a, b = Module(), Signal(a_bits), Signal(b_bits)
    for (x, y), (product, large) in evaluate(m, (a, b), bounded_product(m, a, b, bits), cases):
        assert large == (x * y >= 1 << bits), (x, y)
        assert large or product == x * y, (x, y)


@pytest.mark.parametrize(
    ("a_bits", "b_bits", "bits"), [(2, 2, 3), (5, 5, 6), (7, 2, 4), (2, 7, 8), (4, 4, 12)]
)
def test_bounded_product_on_every_input(a_bits, b_bits, bits):
    cases = list(itertools.product(range(1 << a_bits), range(1 << b_bits)))
    check_bounded_product(a_bits, b_bits, bits, cases)


def test_bounded_product_at_full_width_around_its_limit():
    rng = random.Random(0)
    cases = [(1 << i, 1 << j) for i in range(16) for j in range(16)]
    for _ in range(1500):
        x = rng.getrandbits(rng.randint(3, 16)) | 4
        y = min((1 << 18) // x + rng.choice([0, 1, -rng.randrange((1 << 18) // x)]), 0xFFFF)
        cases += [(x, y), (y, x)]
    check_bounded_product(16, 16, 18, cases)


@pytest.mark.parametrize(("dividend_bits", "divisor_bits"), [(1, 1), (6, 3), (3, 6), (5, 5)])
def test_remainder_on_every_input(dividend_bits, divisor_bits):
    m, a, b = Module(), Signal(dividend_bits), Signal(divisor_bits)
    cases = list(itertools.product(range(1 << dividend_bits), range(1, 1 << divisor_bits)))
    for (x, y), (rest,) in evaluate(m, (a, b), [remainder(m, a, b)], cases):
        assert rest == x % y


def test_signed_product_on_every_input():
    m = Module()
    a, b = Signal(signed(4)), Signal(3)
    cases = list(itertools.product(range(-8, 8), range(8)))
    for (x, y), (product,) in evaluate(m, (a, b), [signed_product(m, "p", a, b)], cases):
        assert product == x * y
