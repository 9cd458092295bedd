"""Forecasts, alerts and warnings in a mechanic's words."""

from collections.abc import Iterator
from dataclasses import dataclass

from wearwatch.agent.config.wear import WearConfig
from wearwatch.agent.messages.forecast import Forecast, Inspection, Remaining
from wearwatch.agent.numbers import rounded
from wearwatch.agent.signals import label
from wearwatch.agent.wear.advice import Advice, Adviser
from wearwatch.models.wear.course import Note


def amount(number: float, unit: str | None, digits: int = 4) -> str:
    return f"{rounded(number, digits)} {unit or ''}".rstrip()


def remaining_words(remaining: Remaining, unit: str | None) -> str:
    low, median, high = remaining.low, remaining.median, remaining.high
    if low is None:
        return "" if median is None else f"About {amount(median, unit, 3)} left, with no interval."
    if median == 0:
        return "Little or no life is left."
    if median is None:
        return f"At least {amount(low, unit, 2)} left (95 % sure)."
    if high is None:
        at_least = f"at least {amount(low, unit, 2)} (95 % sure)"
        return f"About {amount(median, unit, 2)} left, and {at_least}."
    interval = f"{rounded(low, 2)} to {amount(high, unit, 2)}"
    return f"About {amount(median, unit, 2)} left (90 % interval: {interval})."


def inspection_words(inspection: Inspection, unit: str | None) -> str:
    usage = None if inspection.usage is None else f"at {amount(inspection.usage, unit, 5)}"
    when = ", or ".join(filter(None, (usage, f"by {inspection.date}" if inspection.date else None)))
    return f"Next inspection: {when} (rule: {inspection.reason.replace('_', ' ')})."


def _remarks(advice: Advice, adviser: Adviser) -> Iterator[str]:
    course, outlook = adviser.course, adviser.outlook
    if course.held and not course.awaits_step:
        yield "The last reading is far off the trend, and awaits confirmation."
    elif outlook.misfit:
        yield "The readings have left their trend, so the interval is widened."
    if outlook.unlike_fleet:
        yield "It wears unlike the fleet, so its own readings decide."
    elif outlook.fleet_lives:
        lives = max(round(outlook.fleet_lives), 1)
        yield f"This draws on {lives} other {'life' if lives == 1 else 'lives'}."
    limit = course.life.limit
    if limit.side_is_inferred and limit.nominal is None and outlook.target:
        taken, other = ("an upper", "lower") if outlook.target.sign > 0 else ("a lower", "upper")
        yield f"The limit is taken as {taken} one."
        still = advice.cause == "no_wear" and course.life.stepped_at is None
        if still or course.life.summary.count == 1:
            yield f'If the part is in fact past it, set the side to "{other}".'


@dataclass(frozen=True, slots=True)
class Words:
    indicator: str
    wear: WearConfig
    unit: str | None
    usage_unit: str | None

    @property
    def name(self) -> str:
        words = label(self.indicator).replace("_", " ")
        return words[:1].upper() + words[1:]

    def forecast(
        self, forecast: Forecast, advice: Advice, adviser: Adviser, prior_unused: bool
    ) -> str:
        sentences = [self._verdict(forecast, advice, adviser)]
        remaining = forecast.remaining
        if advice.cause == "no_wear" and remaining.high is None:
            remaining = Remaining(low=remaining.low)
        if advice.cause != "limit":
            sentences.append(remaining_words(remaining, self.usage_unit))
        sentences += [self._action(advice), *_remarks(advice, adviser)]
        if prior_unused:
            sentences.append("The fleet prior is for another limit or unit, and is not used.")
        if self.wear.generic and forecast.limit is not None:
            sentences.append("The limit is a generic one: compare it with the maker's figure.")
        return " ".join(filter(None, sentences))

    def note(self, note: Note) -> str:
        at = f"at {amount(note.usage, self.usage_unit, 7)}"
        value, expected = amount(note.value, self.unit), amount(note.expected, self.unit)
        far = f"{self.name} of {value} {at} is far off the trend, which expected {expected}"
        step = f"{self.name} stepped from {expected} to {value} {at}"
        confirm = "confirm a repair" if note.back else "confirm it"
        return {
            "held": f"{far}; it is left out unless the next readings {confirm}.",
            "spike": f"{far}; it is left out.",
            "repair": f"{step}, back towards nominal; taken as a partial repair, not as wear.",
            "renewal": f"{step}, back to nominal; taken as a renewal, so a new life starts.",
            "return": f"{step}, back onto its earlier trend.",
            "jump": f"{step}, and the next readings confirmed it; the forecast is widened.",
        }[note.kind]

    def off_trend(self, note: Note) -> str:
        if note.back:
            step = "Record the repair if there was one. If not, void the reading and measure again."
        elif note.kind == "held":
            step = f"Measure again, and void the reading if it was wrong. {self.wear.advice or ''}"
        else:
            step = self.wear.advice or "Look for the cause."
        return f"{self.note(note)} {step}".rstrip()

    def _verdict(self, forecast: Forecast, advice: Advice, adviser: Adviser) -> str:
        name = self.name
        value = "unknown" if forecast.value is None else amount(forecast.value, self.unit)
        if adviser.course.held and adviser.outlook.fit and advice.cause != "limit":
            value = f"{amount(adviser.outlook.fit.level.mean, self.unit)} by its trend"
        limit = "" if forecast.limit is None else amount(forecast.limit, self.unit)
        stands = f"{name} is {value}"
        nearly = "is about to reach" if forecast.remaining.median != 0 else "has all but reached"
        ago = amount((forecast.usage or 0.0) - adviser.course.usage, self.usage_unit, 2)
        more = f"{advice.readings_needed} more reading{'s' * (advice.readings_needed != 1)}"
        still = "has jumped" if adviser.course.life.jumped else "shows no clear wear"
        return {
            "no_limit": f"{name} has no limit; set one to get a forecast.",
            "few_readings": f"{name} needs {more}, as usage grows, to show a trend.",
            "repaired": f"{name} needs new readings to show what the repair has changed.",
            "recedes": f"{stands} and moves away from the limit of {limit}.",
            "no_wear": f"{stands} and {still} towards the limit of {limit}.",
            "wearing": f"{stands}, with the limit at {limit}.",
            "ends_soon": f"{stands} and nears the limit of {limit}.",
            "below_fleet": f"{stands} and wears towards {limit} clearly faster than the fleet.",
            "overdue": f"{name} was {value} when last read, {ago} ago; the limit is {limit}.",
            "ends_now": f"{stands} and {nearly} the limit of {limit}.",
            "permissible": f"{stands}, past its permissible value, with the limit at {limit}.",
            "limit": f"{stands} and has reached the limit of {limit}.",
        }[advice.cause]

    def _action(self, advice: Advice) -> str:
        action = {
            "recedes": "The limit is on the wrong side of the nominal value, or was passed before "
            "the first reading; correct the limit, or give its side.",
            "ends_soon": "Plan the repair.",
            "below_fleet": "Consider work ahead of the schedule.",
            "overdue": "Take a new reading.",
            "ends_now": "Repair it now.",
            "permissible": "Repair it at the next inspection.",
            "limit": "Repair it now.",
        }.get(advice.cause, "")
        if action and self.wear.advice and advice.cause not in ("recedes", "overdue"):
            return f"{action} {self.wear.advice}"
        return action
