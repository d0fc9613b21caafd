"""Random numbers in a kernel: uniform, exponential, binomial and Poisson. Counts are whole real numbers.

Large means use the transformed rejection of Hörmann (1993), BTRS and PTRS; small ones use inversion.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from brote.engine.ir import FLAG, INTEGER, POINTER, REAL, Function, Operand, Value, Variable
from brote.engine.stochastic.streams import STATE_WORDS

# Rejection holds from a mean of 10. Up to here inversion is the faster.
_LARGEST_INVERTED_MEAN = 20
# Beyond this, inversion is following rounding error: the chance of so many is under 1e-50.
_LONGEST_INVERSION = 130
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


class Stream:
    """The generator whose state is at an address; or one in each of some `lanes`, which give no counts."""

    def __init__(self, address: Value, lanes: int = 0) -> None:
        self._address, self._code, self._lanes = address, address.code, lanes

    def bits(self) -> Value:
        width = self._lanes or 1
        a, b, c, counter = (self._address.load(word * width, INTEGER, self._lanes) for word in range(STATE_WORDS))
        result = a + b + counter
        for word, value in enumerate((b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + result, counter + 1)):
            self._address.store(word * width, value)
        return result

    def uniform(self) -> Value:
        """From 0 up to 1."""
        return (self.bits() >> 11).real() * 2.0**-53

    def exponential(self) -> Value:
        """Of mean 1, and never 0."""
        return -_logarithm((self.bits() >> 12).real().times_plus(2.0**-52, 2.0**-53))

    def binomial(self, trials: Value, chance: Value) -> Value:
        """No random number is used where the result is certain."""
        count = Variable((chance >= 1).where(trials, 0))
        with self._code.when((trials > 0) & (chance > 0) & (chance < 1)):
            count.set(self._called(_binomial, trials, chance))
        return count.get()

    def poisson(self, mean: Value) -> Value:
        count = Variable(mean.like(0))
        with self._code.when(mean > 0):
            count.set(self._called(_poisson, mean))
        return count.get()

    def _called(self, emit: Callable[..., Value], *args: Value) -> Value:
        code, name = self._code, f"draw{emit.__name__}"
        if not code.module.has(name):
            function = code.module.function(name, [(POINTER, 0), (POINTER, 0), *[(REAL, 0)] * len(args)])
            state, place, *given = function.parameters
            place.store(0, emit(function, Stream(state), *given))
        result = Value(code, POINTER, 0, code.allocate(REAL))
        code.call(name, self._address, result, *args)
        return result.load()


class Reserve:
    """Pairs of an exponential and a uniform number, made a vector at a time by generators that a stream seeds."""

    _LANES, _PAIRS = 8, 32
    WORDS = STATE_WORDS * _LANES + 2 * _PAIRS

    def __init__(self, stream: Stream, memory: Value) -> None:
        self._code, self._pairs = memory.code, memory.plus_words(STATE_WORDS * self._LANES)
        for word in self._code.range(0, STATE_WORDS * self._LANES):
            memory.store(word, stream.bits())
        self._source = Stream(memory, self._LANES)
        self._used = Variable(self._code.value(self._PAIRS, INTEGER, 0))

    def pair(self) -> tuple[Value, Value]:
        with self._code.when(self._used.get() >= self._PAIRS):
            for first in self._code.range(0, self._PAIRS, self._LANES):
                self._pairs.store(first, self._source.exponential())
                self._pairs.store(first + self._PAIRS, self._source.uniform())
            self._used.set(0)
        used = self._used.get()
        self._used.set(used + 1)
        return self._pairs.load(used), self._pairs.load(used + self._PAIRS)


def _polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    result = x.like(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        result = result.times_plus(x, coefficient)
    return result


def _logarithm(x: Value) -> Value:
    """Of a positive normal number, to rounding. A call to the C library would empty the registers at every event."""
    exponent = ((x.bits() + ((1023 << 52) - _ROOT_HALF_BITS)) >> 52) - 1023
    near_one = (x.bits() - (exponent << 52)).from_bits()
    ratio = (near_one - 1) / (near_one + 1)
    square = ratio * ratio
    even, odd = (_polynomial(square * square, [2 / (2 * k + 1) for k in range(first, 10, 2)]) for first in (0, 1))
    return exponent.real().times_plus(math.log(2), ratio * odd.times_plus(square, even))


def _log_one_plus(x: Value) -> Value:
    return (abs(x) < 1e-3).where(x * _polynomial(x, (1, -1 / 2, 1 / 3, -1 / 4, 1 / 5)), _logarithm(x + 1))


def _stirling_tail(k: Value) -> Value:
    """log k! less (k + 1/2) log(k + 1) - (k + 1) + log(2π) / 2."""
    inverse = 1 / (k + 1)
    tail = inverse * _polynomial(inverse * inverse, (1 / 12, -1 / 360, 1 / 1260, -1 / 1680))
    for small in range(4):
        exact = math.lgamma(small + 1) - (small + 0.5) * math.log(small + 1) + small + 1 - math.log(math.tau) / 2
        tail = k.equals(small).where(exact, tail)
    return tail


def _inverted(code: Function, stream: Stream, none: Value, growth: Callable[[Value], Value], most: Operand) -> Value:
    """`none` is the chance of 0, and `growth(k)` that of k over that of k - 1."""
    left, chance, count = Variable(stream.uniform()), Variable(none), Variable(none.like(0))
    with code.loop() as go_on_while:
        go_on_while((left.get() >= chance.get()) & (count.get() < most))
        left.set(left.get() - chance.get())
        count.set(count.get() + 1)
        chance.set(chance.get() * growth(count.get()))
    return count.get()


def _rejected(
    code: Function,
    stream: Stream,
    hat: tuple[Value, Value, Value],
    squeeze: Value,
    most: Operand,
    accepts: Callable[[Value, Value], Value],
) -> Value:
    """Candidates come from the `hat`. `accepts` judges those that the `squeeze` does not, given a height under it."""
    a, b, centre = hat
    count = Variable(a.like(0))
    with code.loop() as go_on_while:
        u, v = stream.uniform() - 0.5, 1 - stream.uniform()
        edge = 0.5 - abs(u)
        k = code.math("floor", (2 * a / edge + b).times_plus(u, centre))
        count.set(k)
        go_on_while(~((edge >= 0.07) & (v <= squeeze)))
        accepted = Variable(code.value(0, FLAG, 0))
        with code.when((k >= 0) & (k <= most)):
            accepted.set(accepts(k, v / (a / (edge * edge) + b)))
        go_on_while(~accepted.get())
    return count.get()


def _binomial(code: Function, stream: Stream, n: Value, chance: Value) -> Value:
    p = chance.at_most(1 - chance)
    odds, count = p / (1 - p), Variable(n)
    small = n * p < _LARGEST_INVERTED_MEAN
    with code.when(small):
        none = code.math("exp", n * _log_one_plus(-p))
        count.set(_inverted(code, stream, none, lambda k: (n + 1 - k) * odds / k, n.at_most(_LONGEST_INVERSION)))
    with code.when(~small):
        deviation = code.math("sqrt", n * p * (1 - p))
        b = deviation.times_plus(2.53, 1.15)

        def accepts(k: Value, height: Value) -> Value:
            mode = code.math("floor", (n + 1) * p)
            ratio = (
                (mode + 0.5) * _logarithm((mode + 1) / (odds * (n - mode + 1)))
                + (n + 1) * _log_one_plus((k - mode) / (n - k + 1))
                + (k + 0.5) * _logarithm(odds * (n - k + 1) / (k + 1))
                + (_stirling_tail(mode) + _stirling_tail(n - mode) - _stirling_tail(k) - _stirling_tail(n - k))
            )
            return _logarithm(height * (5.1 / b + 2.83) * deviation) <= ratio

        hat = b * 0.0248 + p * 0.01 - 0.0873, b, n.times_plus(p, 0.5)
        count.set(_rejected(code, stream, hat, 0.92 - 4.2 / b, n, accepts))
    return (chance > 0.5).where(n - count.get(), count.get())


def _poisson(code: Function, stream: Stream, mean: Value) -> Value:
    count = Variable(mean)
    small = mean < _LARGEST_INVERTED_MEAN
    with code.when(small):
        count.set(_inverted(code, stream, code.math("exp", -mean), lambda k: mean / k, _LONGEST_INVERSION))
    with code.when(~small):
        b = code.math("sqrt", mean).times_plus(2.53, 0.931)

        def accepts(k: Value, height: Value) -> Value:
            excess = k + 1 - mean
            chance = excess - (k + 0.5) * _log_one_plus(excess / mean) - _logarithm(mean * math.tau) / 2
            return _logarithm(height * (1.1328 / (b - 3.4) + 1.1239)) <= chance - _stirling_tail(k)

        hat = b * 0.02483 - 0.059, b, mean + 0.43
        count.set(_rejected(code, stream, hat, 0.9277 - 3.6224 / (b - 2), 1e300, accepts))
    return count.get()
