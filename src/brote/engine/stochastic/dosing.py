"""Ongoing campaigns among whole people. Planned doses are given as planned, and chance decides whom they protect."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from brote.engine.campaigns import give_at_once, landing, planned_doses, watch_ongoing_limits
from brote.engine.draft import dose_total, enabled, in_window
from brote.engine.stochastic.channels import LAST, NEVER, Cause, ChanceDraft, channel
from brote.engine.supply import doses_at_once, doses_flowing, under_ceiling
from brote.model.expression import ONE, TIME, ZERO, Expr, apply, name, total, where
from brote.model.spec import ModelSpec, Vaccination

# A dose that is owed but for this share is due: the rest is rounding.
_NEARLY = 1e-6


def add_chance_doses(draft: ChanceDraft, spec: ModelSpec, even: Sequence[Vaccination]) -> None:
    """Those of the campaigns, but for the `even` ones, whose doses come one by one at random times."""
    watch_ongoing_limits(draft, spec)
    for campaign in spec.campaigns:
        draft.totals[dose_total(campaign.name)] = ZERO
        if campaign.pace in ("steady", "proportional") and campaign not in even:
            doses, landed = landing(campaign, _pace(campaign))
            protected, path = landed * name(campaign.key("efficacy")), ("interventions", campaign.name)
            for rate, changes in ((protected, _protection(campaign)), (doses - protected, _dose(draft, campaign))):
                tallied = {**changes, **_dose(draft, campaign)}
                draft.causes.append(Cause(channel(tallied), where(in_window(campaign), rate), path))


def split_births(draft: ChanceDraft, birth: Cause, campaigns: Iterable[Vaccination]) -> Iterator[Cause]:
    """A birth is of a child who is protected, or dosed in vain, or not dosed."""
    covered = []
    for campaign in campaigns:
        coverage, efficacy = (name(campaign.key(key)) for key in ("coverage", "efficacy"))
        covered.append(where(in_window(campaign), coverage))
        for share, protection in ((efficacy, _protection(campaign)), (ONE - efficacy, {})):
            changes = Counter(dict(birth.channel.changes))
            changes.update({**protection, **_dose(draft, campaign)})
            yield replace(
                birth, channel=channel(changes), rate=where(in_window(campaign), birth.rate * coverage * share)
            )
    yield replace(birth, rate=birth.rate * (ONE - total(covered)))


def give_even_doses(draft: ChanceDraft, campaign: Vaccination, *, stepwise: bool) -> None:
    """Give what has fallen due since the modes last settled. The first dose comes after a random part of its wait."""
    owed, pace, begun, acting, due, advance = (
        draft.mode(f"{kind}:{campaign.name}") for kind in ("owed", "pace", "phased", "acting", "ready", "advance")
    )
    luck = draft.drawn("uniform", enabled(campaign) & ~begun)
    draft.assign({owed: owed + luck, advance: advance + luck, begun: ONE})
    fresh, source = pace * (TIME - LAST), name(campaign.source)
    efficacy = name(campaign.key("efficacy"))
    if stepwise and campaign.is_supply:
        fresh = doses_at_once(campaign, acting & _has_room(campaign), fresh)
    elif stepwise:
        enough = fresh if campaign.reaches_everyone else where(fresh * efficacy > source, source / efficacy, fresh)
        fresh = where(acting, enough)
    draft.assign({owed: owed + (where(source > 0, fresh) if stepwise else fresh)})
    ready = apply("floor", owed + _NEARLY)
    allowed = apply("min", ready, apply("floor", under_ceiling(campaign) + _NEARLY)) if campaign.has_ceiling else ready
    draft.assign({due: where(source > 0, allowed), owed: owed - ready})
    give_at_once(draft, campaign, due > 0, due, landing(campaign, due)[1] * efficacy)


def plan_even_doses(draft: ChanceDraft, campaign: Vaccination, *, stepwise: bool) -> None:
    """Call this after all else that can change the state or a parameter."""
    owed, pace, acting, due, advance = (
        name(f"#{kind}:{campaign.name}") for kind in ("owed", "pace", "acting", "ready", "advance")
    )
    draft.listening.append(in_window(campaign))
    if stepwise:
        draft.assign({pace: planned_doses(campaign), acting: in_window(campaign)})
        return
    # A stratum had its doses early by its advance. After its last, it draws on the supply until that is paid back.
    paying = draft.mode(f"paying:{campaign.name}")
    if campaign.shared_along:
        served = ~(_has_room(campaign) & (name(campaign.source) > 0))
        draft.assign({paying: (paying | due) & served & (owed < advance - _NEARLY) & in_window(campaign)})
    draft.assign({pace: _pace(campaign, paying)})
    draft.alarms.append(where(pace > 0, TIME + (where(paying, advance, 1) - owed) / pace, NEVER))


def _has_room(campaign: Vaccination) -> Expr:
    return under_ceiling(campaign) >= 1 - _NEARLY if campaign.has_ceiling else ONE


def _pace(campaign: Vaccination, paying: Expr = ZERO) -> Expr:
    """Doses per time unit. A shared supply goes to the first tier that has anyone waiting."""
    waiting, eligible = name(campaign.source) > 0, in_window(campaign) & _has_room(campaign)
    if not campaign.is_supply:
        return where(eligible & waiting, planned_doses(campaign))
    sharing = eligible if campaign.reaches_everyone else eligible & waiting
    return where(waiting | paying, doses_flowing(campaign, planned_doses(campaign), sharing | paying, ZERO, ZERO)[0])


def _protection(campaign: Vaccination) -> dict[str, int]:
    return {campaign.source: -1, campaign.target: 1}


def _dose(draft: ChanceDraft, campaign: Vaccination) -> dict[str, int]:
    counters = [key for key, weight in draft.tallies.get(campaign.name, {}).items() if weight is ONE]
    return dict.fromkeys((dose_total(campaign.name), *counters), 1)
