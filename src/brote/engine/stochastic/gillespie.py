"""Gillespie's direct method, with thinning for rates that vary in time.

The wait for the next event is an exponential amount of the total rate. What is left of it is carried over each stop,
so a stop at which nothing changes leaves the run as it was.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate

from brote.engine.ir import FLAG, Value, Variable
from brote.engine.stochastic.channels import FROM, TO
from brote.engine.stochastic.frame import Frame
from brote.engine.stochastic.replicate import Replicate
from brote.engine.stochastic.routes import arrive
from brote.engine.stochastic.variates import Reserve
from brote.engine.system import SPAN, Status
from brote.model.expression import Expr, name, names_in, walk, where

# In shares of the run, the longest stretch over which rates are bounded at once.
_LONGEST_STRETCH = 1 / 64
# So many candidates rejected in a row mean that the bound is too loose.
_MOST_MISSES = 12


def emit_gillespie(r: Replicate, fire: Callable[[Sequence[Value], Value], None] | None = None) -> None:
    """`fire` carries out an event, from the running sums of the rates and a choice along them."""
    fire = fire or (partial(_fire_in_stratum, r) if r.system.sizes else None)
    code, frame, t = r.code, r.frame, r.t
    wait, reserve = Variable(r.stream.exponential()), Reserve(r.stream, frame.reserve(Reserve.WORDS))
    guess, falling = _Guess(r), set() if fire else _never_raised(r)
    thinning = _Thinning(r) if r.jumps.varies_smoothly else None
    with code.loop() as go_on_while:
        stop, listening = r.settle(r.next_stop())
        edge = thinning.renewed(stop) if thinning else stop
        go_on_while((t.get() < r.until) & r.running())
        clear = frame.number(0)  # before this time there is no stop and no output
        with code.loop() as fire_on_while:
            r.steps.set(r.steps.get() + 1)
            if thinning:
                pace, sound = thinning.bound()
            else:
                sums, sound = _running_sums(r)
                pace = sums[-1]
            fire_on_while(sound & (r.steps.get() <= r.given("most_steps")))
            next_event = t.get() + wait.get() / pace
            with code.when(~(next_event < clear.get())):
                horizon = _before_any_turn(r, next_event.at_most(edge))
                r.record_before(horizon)
                with code.when(~((next_event < edge) & (next_event <= horizon))):
                    wait.set((wait.get() - pace * (horizon - t.get())).at_least(1e-300))
                    t.set(horizon)
                    fire_on_while(code.value(0, FLAG, 0))
                clear.set(0 if r.system.guards else r.next_output().at_most(edge))
            t.set(next_event)
            if thinning:
                sums, sound = _running_sums(r)
                fire_on_while(sound)
            next_wait, share = reserve.pair()
            choice = share * pace
            if fire:
                fire(sums, choice)
            else:
                _fire(r, [_passed(choice, each) for each in sums] if thinning else guess.checked(sums, share))
            wait.set(next_wait)
            r.note_peaks(but=falling)
            if thinning:
                fire_on_while(thinning.is_tight(choice < sums[-1]))
            fire_on_while(~listening)
        r.fail(r.steps.get() > r.given("most_steps"), Status.TOO_MANY_STEPS)
        r.fail(~r.sound.get(), Status.NEGATIVE)
        go_on_while(r.running())


def _never_raised(r: Replicate) -> set[Expr]:
    """The compartments to which no event adds anyone."""
    raised = {key for channel in r.jumps.channels for key, change in channel.changes if change > 0}
    return {name(key) for key in r.system.states if key not in raised}


def _running_sums(r: Replicate) -> tuple[list[Value], Value]:
    rates, sound = r.evaluate_rates()
    return list(accumulate(rates)) or [r.until.like(0)], sound


def _before_any_turn(r: Replicate, horizon: Value) -> Value:
    """A condition such as I > 10 * t can turn with no event. Come no further than it surely does not."""
    if not r.system.guards:
        return horizon
    span, whole = r.frame.scalars[SPAN], horizon - r.t.get()
    span.set(whole)
    with r.code.loop() as go_on_while:
        go_on_while((r.frame.numbers(r.system.guards)[0] > 0) & (span.get() > r.moment))
        span.set(span.get() / 2)
    return (span.get() < whole).where(r.t.get() + span.get(), horizon)


def _passed(choice: Value, running_sum: Value) -> Value:
    return (choice < running_sum).where(1, 0)


class _Guess:
    """The channel that the rates before the last event would choose, which is nearly always the right one.

    The processor goes on with it, and so works on two events at once. The result is the same as without it.
    """

    def __init__(self, r: Replicate) -> None:
        self._r, self._earlier = r, [r.frame.number(0) for _ in range(max(1, len(r.rates)))]

    def checked(self, sums: Sequence[Value], share: Value) -> list[Value]:
        """For each running sum of the rates, 1 if it passes this share of the last."""
        earlier, code = [each.get() for each in self._earlier], self._r.code
        guessed = [Variable(_passed(share * earlier[-1], each)) for each in earlier[:-1]]
        true = [_passed(share * sums[-1], each) for each in sums[:-1]]
        gaps = [abs(each.get() - value) for each, value in zip(guessed, true, strict=True)] or [share.like(0)]
        with code.when((wrong := sum(gaps[1:], gaps[0])) > 0):
            for each, value in zip(guessed, true, strict=True):
                each.set(value)
            self._r.frame.reserve(1).store(0, wrong)  # a store keeps this a branch
        for place, value in zip(self._earlier, sums, strict=True):
            place.set(value)
        return [*(each.get() for each in guessed), share.like(1)]


def _fire(r: Replicate, within: Sequence[Value]) -> None:
    """The first channel that is `within`, if any. A branch for each would be one that no processor could predict."""
    changes, nowhere = [dict(channel.changes) for channel in r.jumps.channels], r.steps.get()
    for key in dict.fromkeys(key for each in changes for key in each):
        value, amounts = r.frame.get(key, nowhere), [*(each.get(key, 0) for each in changes), 0]
        for position in reversed(range(len(changes))):
            if more := amounts[position] - amounts[position + 1]:
                value = within[position].times_plus(more, value)
        r.frame.set(key, nowhere, value)


def _fire_in_stratum(r: Replicate, sums: Sequence[Value], choice: Value) -> None:
    frame = r.frame
    for position, (channel, rate) in enumerate(zip(r.jumps.channels, r.rates, strict=True)):
        rest = choice - sums[position - 1] if position else choice
        with r.code.when((rest >= 0) & (choice < sums[position])):
            stratum = _stratum_at(frame, rate, rest)
            for key, change in channel.changes:
                frame.set(key, stratum, frame.get(key, stratum) + change)
            if channel.route:
                arrive(frame, r.stream, position, channel.route, stratum, choice.like(1))


def _stratum_at(frame: Frame, rate: str, rest: Value) -> Value:
    """The one in which the running sum of a rate passes `rest`; if rounding spoils that, the last with any."""
    left, index, found = Variable(rest), *(Variable(rest.whole().like(0)) for _ in range(2))
    with frame.code.loop() as go_on_while:
        own = frame.get(rate, index.get())
        found.set((own > 0).where(index.get(), found.get()))
        left.set(left.get() - own)
        index.set(index.get() + 1)
        go_on_while((left.get() >= 0) & (index.get() < frame.strata))
    return found.get()


class _Thinning:
    """Candidates come at an upper bound of the total rate, and each is kept with the share that the rate has of it."""

    def __init__(self, r: Replicate) -> None:
        self._r, frame = r, r.frame
        self._bounds = [where(bound <= 0, 0, bound) for bound in r.system.rates[r.jumps.evaluated :]]
        self._length, self._misses = frame.number(r.until * _LONGEST_STRETCH), frame.number(0)
        self._too_long = Variable(r.code.value(0, FLAG, 0))
        # What depends on the stretch alone, such as the bounds of a sine, is worked out once for it.
        self._kept = {node: frame.number(0) for node in self._of_the_stretch()}

    def _of_the_stretch(self) -> list[Expr]:
        own, grouped = {FROM, TO}, self._r.system.grouped_constants
        nodes = list(walk(*self._bounds))
        for node in nodes:
            plain = node.op == "number" or (node.op == "fixed" and int(node.value) not in grouped)
            if plain or (node.args and node.op not in ("sum", "pick", "mix") and own.issuperset(node.args)):
                own.add(node)
        used = (arg for node in nodes if node not in own for arg in node.args)
        return [node for node in dict.fromkeys((*used, *self._bounds)) if node in own and node.args and names_in(node)]

    def renewed(self, stop: Value) -> Value:
        """Begin a new stretch if the last one is over or was too long. Returns how far the run may go on it."""
        r, scalars, t = self._r, self._r.frame.scalars, self._r.t.get()
        with r.code.when((t >= scalars[TO].get()) | self._too_long.get()):
            shorter = ((scalars[TO].get() - scalars[FROM].get()) / 4).at_least(r.moment)
            longer = (self._length.get() * 2).at_most(r.until * _LONGEST_STRETCH)
            self._length.set(self._too_long.get().where(shorter, longer))
            scalars[FROM].set(t)
            scalars[TO].set((t + self._length.get()).at_most(r.until))
            for place, value in zip(self._kept.values(), r.frame.numbers(list(self._kept)), strict=True):
                place.set(value)
            self._misses.set(0)
            self._too_long.set(0)
            # A rate below zero brings no candidate at which it would be seen.
            r.fail(~r.evaluate_rates()[1] & (t < r.until), Status.NEGATIVE)
        return scalars[TO].get().at_most(stop)

    def bound(self) -> tuple[Value, Value]:
        """The bound, and whether it can be used."""
        r, frame = self._r, self._r.frame
        frame.scalars |= self._kept
        bounds = frame.sums(self._bounds)
        frame.scalars = {key: each for key, each in frame.scalars.items() if key not in self._kept}
        pace, usable = frame.number(sum(bounds[1:], bounds[0])), Variable(r.code.value(1, FLAG, 0))
        with r.code.when(~(pace.get() < 1e300)):
            # Where nothing can be said even of the shortest stretch, the rate at its start stands for it.
            sums, sound = _running_sums(r)
            pace.set(sums[-1])
            self._too_long.set(self._length.get() > r.moment)
            usable.set(sound & ~self._too_long.get())
        return pace.get(), usable.get()

    def is_tight(self, accepted: Value) -> Value:
        self._misses.set(accepted.where(0, self._misses.get() + 1))
        self._too_long.set(self._misses.get() >= _MOST_MISSES)
        return ~self._too_long.get()
