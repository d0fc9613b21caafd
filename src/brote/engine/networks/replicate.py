"""One replicate on a network, in Gillespie's kernel: each candidate event is put to a person, and may fail."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from brote.engine.ir import INTEGER, Function, Operand, Value, Variable
from brote.engine.memory import Memory
from brote.engine.networks import people as network_people
from brote.engine.networks.classes import Weight
from brote.engine.networks.process import NONE, Move, mass_mode
from brote.engine.stochastic.process import Jumps
from brote.engine.stochastic.replicate import Replicate
from brote.engine.system import Assignments

TYPES = {
    **network_people.TYPES,
    "moves": "int64",  # [channel, field of Move, and then the row of its weight]
    "ranking": "int32",  # everyone, from the most contacts to the fewest
    "log_extent": "int64",  # the room in the log, then the moves so far
    **{"log_start": "int16", "log_times": "float64", "log": "int32"},  # [move, (person, target, flow, infector)]
}
MOVE_WORDS, LOG_WORDS = 6, 4


@dataclass(frozen=True)
class Campaign:
    tally: str  # the variable that counts its doses
    source: int
    target: int
    flow: int
    by_contacts: bool
    restarts: bool  # whether each round of doses begins at the top of the ranking


@dataclass(frozen=True)
class Individuals:
    """What a kernel is made from, beside the jumps."""

    moves: tuple[Move, ...]
    campaigns: tuple[Campaign, ...]
    weights: tuple[Weight, ...]
    weighted_contacts: bool
    plain_reach: bool


class NetworkReplicate(Replicate):
    def __init__(self, code: Function, jumps: Jumps, recorded: tuple[str, ...], run: Value, plan: Individuals) -> None:
        super().__init__(code, jumps, recorded, run)
        self._plan, self._compartments = plan, self.system.states[: self.system.nonnegative]
        self.table_word = self.frame.words
        self._memory = m = Memory(self.frame.reserve(len(TYPES)), TYPES)
        self._people = network_people.People(m, plan.weights, weighted=plan.weighted_contacts, plain=plan.plain_reach)
        self._ranks = {each: self._variable(0) for each in plan.campaigns if each.by_contacts}
        self._people.arrange(len(self._compartments), self.stream)
        m.log_extent[1] = 0
        for person in code.range(0, (m.log_extent[0] > 0).where(self._people.size, self._whole(0))):
            m.log_start[person] = m.state[person]
        self._read_counts()

    def fire(self, sums: Sequence[Value], choice: Value) -> None:
        """A choice beyond the last sum changes nothing."""
        code, m, people = self.code, self._memory, self._people
        channel = sum(((choice >= each).where(self._whole(1), 0) for each in sums), self._whole(0))
        person, infector = self._variable(NONE), self._variable(NONE)
        with code.when(channel < len(sums)):
            drawn, weight, source, target, flow, row = (m.moves[channel * MOVE_WORDS + k] for k in range(MOVE_WORDS))
            self._pick_for_dose(flow, person)
            with code.when((person.get() < 0) & (people.mass(drawn, weight) > 0)):
                member, bound = people.draw(drawn, weight, self.stream)
                height = self.stream.uniform() * bound
                person.set(weight.equals(Weight.EVEN).where(member, NONE))
                with code.when(weight > Weight.REACH):
                    person.set((height < m.weights[row * people.size + member]).where(member, NONE))
                with code.when(source >= 0):
                    reach = people.reach(member)
                    with code.when(height < reach):
                        # Given that the draw stands, its height is again even, and picks the contact.
                        contact = people.contact_of(member, height / reach)
                        person.set(m.state[contact].equals(source).where(contact, NONE))
                        infector.set(member)
            with code.when((person.get() >= 0) & (target >= 0)):
                self._move(person.get(), target, flow, infector.get())
                self._read_counts()
            self._tally(channel, (person.get() >= 0) | (target < 0))

    def apply(self, group: Assignments) -> None:
        """Where doses are given at once, the counts say how many they protect, and here it is settled whom."""
        campaign = next((each for each in self._plan.campaigns if each.tally in dict(group)), None)
        if campaign is None:
            super().apply(group)
            return
        keys = campaign.tally, self._compartments[campaign.source]
        tally, waiting = map(self._count, keys)
        super().apply(group)
        doses, protected = (self._count(keys[0]) - tally).at_most(waiting), waiting - self._count(keys[1])
        with self.code.when(doses > 0):
            self._vaccinate(campaign, doses.whole(), protected.whole())
            self._read_counts()

    def _vaccinate(self, campaign: Campaign, doses: Value, protected: Value) -> None:
        code, chance, left = self.code, self._dose_stream, Variable(protected)
        if campaign.by_contacts and campaign.restarts:
            self._ranks[campaign].set(0)
        for dose in code.range(0, doses if campaign.by_contacts else protected):
            if not campaign.by_contacts:
                self._move(self._people.draw(campaign.source, Weight.EVEN, chance)[0], campaign.target, campaign.flow)
                continue
            person = self._next_in_rank(campaign)
            # Each set of so many doses is as likely as any other to be those that work.
            with code.when(chance.uniform() * (doses - dose).real() < left.get().real()):
                self._move(person, campaign.target, campaign.flow)
                left.set(left.get() - 1)

    def _pick_for_dose(self, flow: Value, person: Variable) -> None:
        for campaign in self._ranks:
            with self.code.when(flow.equals(campaign.flow) & (self._people.mass(campaign.source, Weight.EVEN) > 0)):
                person.set(self._next_in_rank(campaign))

    def _next_in_rank(self, campaign: Campaign) -> Value:
        """The source must have someone in it. A long search counts towards the limit on a run's steps."""
        m, rank, person, passed = self._memory, self._ranks[campaign], self._variable(0), self._variable(0)
        with self.code.loop() as go_on_while:
            person.set(m.ranking[rank.get()])
            rank.set((rank.get() + 1 < self._people.size).where(rank.get() + 1, 0))
            passed.set(passed.get() + 1)
            go_on_while(~m.state[person.get()].equals(campaign.source))
        self.steps.set(self.steps.get() + (passed.get() >> 5))
        return person.get()

    def _move(self, person: Value, target: Operand, flow: Operand, infector: Operand = NONE) -> None:
        m = self._memory
        self._people.leave(person)
        self._people.enter(person, target)
        m.log_extent[1] = (count := m.log_extent[1]) + 1
        with self.code.when(count < m.log_extent[0]):
            m.log_times[count] = self.t.get()
            for word, value in enumerate((person, target, flow, infector)):
                m.log[count * LOG_WORDS + word] = value

    def _tally(self, channel: Value, happened: Value) -> None:
        for position, each in enumerate(self.jumps.channels):
            for key, change in (pair for pair in each.changes if pair[0] not in self._compartments):
                gain = (happened & channel.equals(position)).where(change, 0)
                self.frame.set(key, channel, self._count(key) + gain)

    def _read_counts(self) -> None:
        for place, compartment in enumerate(self._compartments):
            for weight in self._plan.weights:
                key = compartment if weight is Weight.EVEN else mass_mode(compartment, weight)
                if key in self.system.variables:
                    self.frame.set(key, self._whole(0), self._people.mass(place, weight))

    def _count(self, key: str) -> Value:
        return self.frame.get(key, self._whole(0))

    def _whole(self, number: int) -> Value:
        return self.code.value(number, INTEGER, 0)

    def _variable(self, first: int) -> Variable:
        return Variable(self._whole(first))
