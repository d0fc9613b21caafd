"""The people of a replicate, in the kernel: who is in each compartment, and how one of them is drawn.

Each compartment has a row of `members`, in which each class has its own stretch. `place` is where a person lies in it.
"""

from __future__ import annotations

from collections.abc import Sequence

from brote.engine.ir import INTEGER, Operand, Value, Variable
from brote.engine.memory import Memory
from brote.engine.networks.classes import Weight
from brote.engine.stochastic.variates import Stream

TYPES = {
    "extent": "int64",  # the people, then the classes
    **{"starts": "int32", "neighbours": "int32", "running": "float64"},
    **{"classes": "int16", "class_starts": "int64", "bounds": "float64", "weights": "float64"},
    **{"first": "int16", "draws": "int64"},  # each person's compartment or -1; [row, (compartment, people)]
    **{"state": "int16", "place": "int32", "members": "int32", "filled": "int64", "mass": "float64"},
}


class People:
    """Contacts are `weighted` if some are likelier than others, and reach is `plain` if it is just their number."""

    def __init__(self, memory: Memory, used: Sequence[Weight], *, weighted: bool, plain: bool) -> None:
        self._memory, self._used, self._weighted, self._plain = memory, used, weighted, plain
        self._code = memory.table.code
        self.size, self._class_count = memory.extent[0], memory.extent[1]

    def mass(self, compartment: Operand, weight: Weight | Value) -> Value:
        """The sum of its members' bounds; with even weights, their number."""
        return self._memory.mass[self._whole(compartment) * len(Weight) + weight]

    def arrange(self, compartments: int, chance: Stream) -> None:
        """Place those in `first`, then draw as many as each row of `draws` says; its last row takes the rest."""
        m, code = self._memory, self._code
        for slot in code.range(0, self._class_count * (compartments + 1)):
            m.filled[slot] = 0
        for slot in code.range(0, len(Weight) * (compartments + 1)):
            m.mass[slot] = 0
        for person in code.range(0, self.size):
            m.state[person] = m.first[person]
        for row in code.range(0, compartments - 1):
            left = Variable(m.draws[row * 2 + 1])
            with code.loop() as go_on_while:
                go_on_while(left.get() > 0)
                with code.when(m.state[person := (chance.uniform() * self.size.real()).whole()] < 0):
                    m.state[person] = m.draws[row * 2]
                    left.set(left.get() - 1)
        for person in code.range(0, self.size):
            self.enter(person, (m.state[person] < 0).where(m.draws[2 * compartments - 2], m.state[person]))

    def enter(self, person: Value, compartment: Operand) -> None:
        m, compartment = self._memory, self._whole(compartment)
        own = m.classes[person]
        count = m.filled[slot := compartment * self._class_count + own]
        m.members[compartment * self.size + (place := m.class_starts[own] + count)] = person
        m.place[person], m.state[person], m.filled[slot] = place, compartment, count + 1
        self._weigh(compartment, own, 1)

    def leave(self, person: Value) -> None:
        m = self._memory
        own, compartment, place = m.classes[person], m.state[person], m.place[person]
        count = m.filled[slot := compartment * self._class_count + own] - 1
        row = m.members.onwards(compartment * self.size)
        row[place] = last = row[m.class_starts[own] + count]
        m.place[last], m.filled[slot] = place, count
        self._weigh(compartment, own, -1)

    def draw(self, compartment: Operand, weight: Weight | Value, chance: Stream) -> tuple[Value, Value]:
        """A member, in proportion to the bound of their class; and that bound. The compartment must have some mass."""
        m, code, compartment = self._memory, self._code, self._whole(compartment)
        filled, bounds = m.filled.onwards(compartment * self._class_count), m.bounds.onwards(weight)
        left, own = Variable(chance.uniform() * self.mass(compartment, weight)), Variable(self._whole(0))
        # The draw is below the mass and these sums are exact, so the search ends within the classes.
        with code.loop() as go_on_while:
            share = filled[own.get()].real() * bounds[own.get() * len(Weight)]
            go_on_while(left.get() >= share)
            left.set(left.get() - share)
            own.set(own.get() + 1)
        bound = bounds[own.get() * len(Weight)]
        index = (left.get() / bound).whole().at_most(filled[own.get()] - 1)
        return m.members[compartment * self.size + m.class_starts[own.get()] + index], bound

    def reach(self, person: Value) -> Value:
        # Reading one array fewer saves a wait for the memory at every candidate.
        m = self._memory
        return (m.starts[person + 1] - m.starts[person]).real() if self._plain else m.weights[person]

    def contact_of(self, person: Value, share: Value) -> Value:
        """The contact at this share of a person's reach, from 0 up to 1."""
        m = self._memory
        first, last = m.starts[person], m.starts[person + 1] - 1
        if not self._weighted:
            return m.neighbours[(first + (share * (last - first + 1).real()).whole()).at_most(last)]
        low, high, target = Variable(first), Variable(last), share * m.running[last]
        with self._code.loop() as go_on_while:
            go_on_while(low.get() < high.get())
            beyond = m.running[middle := (low.get() + high.get()) >> 1] <= target
            low.set(beyond.where(middle + 1, low.get()))
            high.set(beyond.where(high.get(), middle))
        return m.neighbours[low.get()]

    def _weigh(self, compartment: Value, own: Value, sign: int) -> None:
        mass, bounds = self._memory.mass.onwards(compartment * len(Weight)), self._memory.bounds
        for weight in self._used:
            mass[weight] = mass[weight] + (sign if weight is Weight.EVEN else bounds[own * len(Weight) + weight] * sign)

    def _whole(self, operand: Operand) -> Value:
        return self._code.value(operand, INTEGER, 0)
