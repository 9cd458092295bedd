"""Messages as lines for people."""

from wearwatch.agent.anomalies.progress import Progress
from wearwatch.agent.messages.alert import Alert
from wearwatch.agent.messages.base import Message
from wearwatch.agent.messages.forecast import Forecast
from wearwatch.agent.messages.reading import Reading
from wearwatch.agent.messages.status import Status
from wearwatch.agent.wear.wording import inspection_words


def message_line(message: Message) -> str:
    kind = str(message.__struct_config__.tag)
    time = f"{message.time:%Y-%m-%d %H:%M}  " if message.time else ""
    return f"{time}{kind:8}  {summary(message)}"


def summary(message: Message) -> str:
    match message:
        case Reading():
            value = f"{message.value:.6g} {message.unit or ''}".rstrip()
            void = ", void" if message.void else ""
            return f"{message.asset}  {message.indicator} = {value} {_at(message)}{void}"
        case Forecast():
            line = f"{message.asset}  {message.indicator} [{message.state}] {message.text}"
            if inspection := message.next_inspection:
                line += f" {inspection_words(inspection, message.usage_unit)}"
            return line
        case Alert():
            hint = f" {message.hint}" if message.hint else ""
            marks = f"{message.state}, {message.severity}"
            return f"{message.asset}  {message.key} [{marks}] {message.text}{hint}"
        case Status():
            return f"{message.gateway} is {'online' if message.online else 'offline'}"
    raise TypeError(message)


def anomaly_line(progress: Progress) -> str:
    if progress.state == "off":
        return "anomaly check: off"
    hours = (
        f"{progress.learned_seconds / 3600:.1f} h learned, {progress.scored_seconds / 3600:.1f} h"
        f" scored, {progress.unknown_seconds / 3600:.1f} h in unknown conditions"
    )
    needs = f"; needs {progress.needs}" if progress.needs else ""
    names = ", ".join(progress.unlearned)
    unlearned = f"; no baseline yet for {names}" if names else ""
    return f"anomaly check: {progress.state}; {hours}{needs}{unlearned}"


def _at(reading: Reading) -> str:
    if reading.usage is None:
        return "at an unknown usage"
    estimated = " (estimated)" if reading.usage_estimated else ""
    return f"at {reading.usage:,.1f} {reading.usage_unit}{estimated}"
