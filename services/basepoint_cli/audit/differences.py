"""Compares an event with the one that this release would write, field by field."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, zip_longest
from typing import cast

import orjson

from basepoint.events.catalog import type_of
from basepoint.events.envelope import Event
from basepoint.events.inputs import Notice
from basepoint.events.runs import Alarm, Solve
from basepoint.streaming.service import Difference, Output

Path = tuple[str | int, ...]


def as_of(release: str, output: Output) -> Output:
    """A result names the release that solved it, which is no difference."""
    if isinstance(solve := getattr(output.payload, "solve", None), Solve):
        payload = output.payload.model_copy(update={"solve": solve.model_copy(update={"engine": release})})
        return Output(output.topic, payload, output.causes, output.time, output.rules)
    return output


def first_difference(output: Output, event: Event, source: Event) -> str:
    """Empty if the event is the one that is due."""
    if (body := output.payload.to_bytes()) != event.body:
        try:
            path, ours, theirs = next(_differing(orjson.loads(body), orjson.loads(event.body), ()))
        except orjson.JSONDecodeError:
            return "its payload is not JSON"
        except StopIteration:
            return "recomputing it gives the same values in other bytes"
        return f"recomputing it gives {_spelt(path)} = {_short(ours)}, not {_short(theirs)}"
    return "" if has_due_envelope(output, event, source) else "its envelope is not the one that is due"


def has_due_envelope(output: Output, event: Event, source: Event) -> bool:
    header = event.header
    causes, time = (source.id, *output.causes), output.time or source.time
    due = source.seq, causes, time, output.rules or source.header.rules, type_of(type(output.payload))
    return due == (header.source, header.causes, header.time, header.rules, header.type)


def field_differences(
    outputs: Sequence[Output], recorded: Sequence[Event], source: Event
) -> list[Difference]:
    """Of one chain. A field is named with each field that holds it, but never by its event's type alone."""
    payloads = [*(each.payload for each in outputs), *(each.payload for each in recorded)]
    if all(isinstance(each, Notice) for each in payloads):
        return _notice_differences(outputs, recorded, source)
    found = []
    for output, event in zip_longest(outputs, recorded):
        subject = f"{event.header.topic} #{event.seq}" if event else f"the answer to #{source.seq}"
        if output is None or event is None:
            found.append(Difference((), subject, *(("none", "written") if output else ("written", "none"))))
        elif isinstance(alarm := event.payload, Alarm) and not isinstance(output.payload, Alarm):
            cause = alarm.cause.partition(" ended as ")[0]
            found.append(Difference((f"solves.{cause}",), subject, f"an alarm ({alarm.cause})", "a result"))
        elif not has_due_envelope(output, event, source):
            found.append(Difference((), f"the envelope of {subject}", "as it is", "another"))
        else:
            ours, theirs = orjson.loads(output.payload.to_bytes()), orjson.loads(event.body)
            for path, mine, recorded_value in _differing(ours, theirs, ()):
                fields = [event.header.type, *(part for part in path if isinstance(part, str))]
                names = tuple(accumulate(fields, "{}.{}".format))[1:]
                found.append(
                    Difference(names, f"{_spelt(path)} of {subject}", _short(recorded_value), _short(mine))
                )
    return found


def _notice_differences(
    outputs: Sequence[Output], recorded: Sequence[Event], source: Event
) -> list[Difference]:
    """Each notice that is gone or new. One of them moves the others along, which is no difference."""
    due, found = list(outputs), []
    for event in recorded:
        notice, subject = event.read(Notice), f"{event.header.topic} #{event.seq}"
        if (same := next((each for each in due if each.payload == notice), None)) is None:
            found.append(Difference((f"notice.{notice.section}",), subject, _short(notice.subject), "none"))
            continue
        due.remove(same)
        if not has_due_envelope(same, event, source):
            found.append(Difference((), f"the envelope of {subject}", "as it is", "another"))
    for n, notice in enumerate((cast(Notice, each.payload) for each in due), 1):
        subject = f"new notice {n} in answer to #{source.seq}"
        found.append(Difference((f"notice.{notice.section}",), subject, "none", _short(notice.subject)))
    return found


def _differing(ours: object, theirs: object, path: Path) -> Iterator[tuple[Path, object, object]]:
    if ours == theirs:
        return
    if isinstance(ours, dict) and isinstance(theirs, dict):
        for key in sorted({**ours, **theirs}, key=lambda key: key == "solve"):
            yield from _differing(ours.get(key), theirs.get(key), (*path, key))
    elif isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        for n, pair in enumerate(zip(ours, theirs, strict=True)):
            yield from _differing(*pair, (*path, n))
    else:
        yield path, ours, theirs


def _spelt(path: Path) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")


def _short(value: object) -> str:
    return str(value)[:60]
