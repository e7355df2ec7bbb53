"""Sets the answers that are due to one event beside those that are recorded."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from basepoint import __version__
from basepoint.events import topics
from basepoint.events.envelope import Event, Unprocessable
from basepoint.events.runs import Snapshot, Solve, this_platform
from basepoint.streaming.record import Chain
from basepoint.streaming.service import Difference, Fetch, Output, Review, Service, basis
from basepoint_cli.audit.corrections import correction_of, is_before
from basepoint_cli.audit.differences import as_of, field_differences, first_difference
from basepoint_cli.audit.findings import Finding, Itemized, Tally
from basepoint_cli.audit.traits import Trait, traits_of
from basepoint_cli.audit.verify import verify

_CHECKED = "accepted by the independent checker"
_SNAPSHOTS = (topics.SCED_SNAPSHOTS, topics.DAM_SNAPSHOTS, topics.RUC_SNAPSHOTS)


class Comparison:
    def __init__(self, service: Service, chains: Mapping[str, Chain], find: Fetch, tally: Tally) -> None:
        self._service, self._chains, self._find, self._tally = service, chains, find, tally

    def exactly(self, source: Event, outputs: Sequence[Output], recorded: Sequence[Event]) -> None:
        for topic in self._chains:
            self._exactly(source, topic, *_of(topic, outputs, recorded))

    def itemize(self, source: Event, review: Review, recorded: Sequence[Event], release: str) -> None:
        """For an earlier release's answers, where a correction may claim a difference."""
        outputs = [as_of(release, each) for each in review.outputs]
        if review.differences:
            self._list(source, review.differences, outputs, recorded, release)
        for topic in self._chains:
            ours, theirs = _of(topic, outputs, recorded)
            if _same(source, ours, theirs):
                self._tally.reproduced[topic] += 0 if review.differences else len(theirs)
            elif not review.is_complete:
                self._itemize(source, topic, ours, theirs, release)

    def is_only_begun(self, source: Event, outputs: Sequence[Output], recorded: Sequence[Event]) -> bool:
        """Whether what is recorded is a true first part of the answer."""
        parts = (_of(topic, outputs, recorded) for topic in self._chains)
        return len(outputs) > len(recorded) and all(
            _same(source, ours[: len(theirs)], theirs) for ours, theirs in parts
        )

    def forged(self, event: Event, detail: str) -> None:
        self._tally.findings.append(
            Finding("forged", event.header.topic, event.seq, event.time, detail, (event.id,))
        )

    def _itemize(
        self, source: Event, topic: str, ours: list[Output], theirs: list[Event], release: str
    ) -> None:
        try:
            differences = field_differences(ours, theirs, source)
        except (ValueError, Unprocessable):
            differences = []
        traits = self._excusing_traits(source, topic, ours, theirs) if differences else ()
        if differences and all(correction_of(each, release, traits) for each in differences):
            shown = differences if topic not in _SNAPSHOTS else _first_of_each(differences, release)
            self._list(source, shown, ours, theirs, release, traits)
            return
        verified = self._tally.verified.total()
        self._exactly(source, topic, ours, theirs, earlier=True)
        if self._tally.verified.total() > verified:
            first = next((each for each in differences if not each.subject.startswith("solve.")), None)
            self._tally.differences |= {first.subject: Itemized(first, release, _CHECKED)} if first else {}
        else:
            for each in differences:
                correction = correction_of(each, release)
                self._tally.differences[each.subject] = Itemized(each, release, str(correction or ""))

    def _excusing_traits(
        self, source: Event, topic: str, ours: list[Output], theirs: list[Event]
    ) -> Collection[Trait]:
        """A result that the independent checker accepts needs no excuse."""
        if topic not in topics.RESULTS or not (ours and theirs):
            return ()
        if not verify(source, theirs[0], ours[0].payload, self._find):
            return ()
        snapshot = source.read(Snapshot)
        return set(traits_of(snapshot, basis(snapshot, self._find)[1], theirs[0].payload))

    def _list(
        self,
        source: Event,
        differences: Sequence[Difference],
        outputs: Sequence[Output],
        recorded: Sequence[Event],
        release: str,
        traits: Collection[Trait] = (),
    ) -> None:
        """One that stays unpublished comes up at every later event of its day, and is listed once."""
        unclaimed = []
        for each in differences:
            correction = correction_of(each, release, traits)
            if not correction and each.subject not in self._tally.differences:
                unclaimed.append(each)
            self._tally.differences[each.subject] = Itemized(each, release, str(correction or ""))
        if unclaimed and not self._tally.findings:
            due = {each.payload.to_bytes() for each in outputs}
            first = unclaimed[0]
            self.forged(
                next((each for each in recorded if each.body not in due), source),
                f"{first.subject} is {first.recorded} but works out as {first.ours}, "
                "and no correction claims it",
            )

    def _exactly(
        self,
        source: Event,
        topic: str,
        outputs: list[Output],
        recorded: list[Event],
        *,
        earlier: bool = False,
    ) -> None:
        differences = [first_difference(*pair, source) for pair in zip(outputs, recorded, strict=False)]
        if len(outputs) == len(recorded) and not any(differences):
            self._tally.reproduced[topic] += len(recorded)
        elif wrong := next((pair for pair in zip(recorded, differences, strict=False) if pair[1]), None):
            event, difference = wrong
            if (
                topic in topics.RESULTS
                and _need_not_match(event, earlier)
                and event.header.causes == (source.id,)
            ):
                difference = "; ".join(verify(source, event, outputs[0].payload, self._find)[:3])
                self._tally.verified[topic] += not difference
            if difference:
                self.forged(event, f"its hashes are valid, but {difference}")
        elif len(recorded) > len(outputs):
            self.forged(recorded[len(outputs)], f"{self._service.name} does not write it")
        else:
            chain = self._chains[topic]
            cut = (
                "" if chain.ahead else "; the log is cut short, or its run was interrupted and can be resumed"
            )
            detail = f"{self._service.name} answers {source.header.topic} #{source.seq} with it{cut}"
            time = outputs[0].time or source.time
            self._tally.findings.append(Finding("missing", topic, chain.end.seq + 1, time, detail))


def _first_of_each(differences: Sequence[Difference], release: str) -> list[Difference]:
    """One correction can change hundreds of a snapshot's fields, which would bury the money."""
    claimed = defaultdict(list)
    for each in differences:
        claimed[correction_of(each, release)].append(each)
    return [
        first._replace(subject=f"{first.subject}, and {len(rest):,} more of its fields") if rest else first
        for first, *rest in claimed.values()
    ]


def _of(topic: str, outputs: Sequence[Output], recorded: Sequence[Event]) -> tuple[list[Output], list[Event]]:
    return [each for each in outputs if each.topic == topic], [e for e in recorded if e.header.topic == topic]


def _same(source: Event, outputs: list[Output], recorded: list[Event]) -> bool:
    pairs = zip(outputs, recorded, strict=False)
    return len(outputs) == len(recorded) and not any(first_difference(*pair, source) for pair in pairs)


def _need_not_match(event: Event, earlier: bool) -> bool:
    try:
        solve = getattr(event.payload, "solve", None)
    except Unprocessable:
        return False
    if not isinstance(solve, Solve):
        return False
    other_release = earlier or is_before(__version__, event.header.engine)
    return other_release or solve.platform != this_platform() or solve.stopped == "time_limit"
