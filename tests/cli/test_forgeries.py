"""Forgeries with every hash redone, aimed at what audit has to be lenient about."""

import json
from contextlib import closing
from dataclasses import replace

import pytest

from basepoint.events import topics
from basepoint.events.envelope import encode_input, seal, sha256
from basepoint.events.inputs import Accepted, DeadLetter
from basepoint.market.measurements import FuelPrices, MeterData
from basepoint.market.operator import Clock, ReviewMode, RucReview
from basepoint.market.saved import to_json
from basepoint.rules.book import Book
from basepoint.streaming.bookmarks import Bookmark, Bookmarks
from basepoint.streaming.chain import events
from basepoint.streaming.checkpoints import Checkpoints
from basepoint.streaming.log import Record
from basepoint.streaming.sqlite import SqliteLog
from tests.harness import D, today
from tests.logs import chains, fixture_log, resealed, tamper


def verdict(cli, path):
    done = cli("audit", "--log", path)
    return done.code, next(line for line in done.out.splitlines() if line.startswith(("TAMPERED", "No ")))


def append_old_verdict(log, sent, held):
    """An input, and a verdict of release 0.1.0 that accepts it as holding something else, or the same."""
    *_, last = events(log, "test", topics.ACCEPTED)
    raw, number = encode_input("x", "operator", [sent]), last.header.source + 1
    changes = {"seq": last.seq + 1, "prev": last.id, "source": number, "causes": (sha256(raw),)}
    body = Accepted(number=number, key="x", sender="operator", items=(held,)).to_bytes()
    event = seal(last.header.model_copy(update=changes), body)
    log.append([Record("test", topics.INPUTS, raw), Record("test", topics.ACCEPTED, event.to_bytes())])
    return event


@pytest.mark.parametrize(("held", "code"), [(None, 0), (ReviewMode(manual=True), 1)])
def test_an_old_verdict_that_a_limit_now_reverses_must_still_hold_its_input(cli, tmp_path, held, code):
    path, dear = fixture_log("release-0.1.0", tmp_path), FuelPrices(day=D.replace(day=20), fip=1e8, fop=14)
    with closing(SqliteLog(path)) as log:
        append_old_verdict(log, dear, held or dear)
    assert verdict(cli, path)[0] == code


def test_dead_letters_excuse_no_old_answer(cli, tmp_path):
    path, review = fixture_log("release-0.1.0", tmp_path), RucReview(day=D, run="DRUC")
    letter = DeadLetter(topic="accepted", cause="KeyError", sha256="", excerpt="", outcome="gave_up")
    with closing(SqliteLog(path)) as log:
        event = append_old_verdict(log, review, review)
        for writer, source in (
            ("intake", event.header.source),
            ("scheduler", event.seq),
            ("settlement", event.seq),
        ):
            changes = {"topic": topics.DEAD_LETTERS, "writer": writer, "seq": 1, "prev": "", "source": source}
            header = event.header.model_copy(update=changes | {"type": letter.type})
            log.append([Record("test", topics.DEAD_LETTERS, seal(header, letter.to_bytes()).to_bytes())])
    code, said = verdict(cli, path)
    assert (code, f"accepted #{event.seq}" in said) == (1, True), said


@pytest.mark.parametrize(("forged", "code"), [(False, 0), (True, 1)])
def test_the_last_answer_in_an_archive_may_be_unfinished_but_not_wrong(cli, short, forged, code):
    short.ok(MeterData(interval=today(0), generation={"BASE": 26}))
    tamper(short.path, topics.STATEMENTS, lambda raws: raws[:-1])
    if forged:
        tamper(short.path, topics.STATEMENTS, resealed(-1, b'"total":"', b'"total":"9', False))
    assert verdict(cli, short.path)[0] == 1
    heads = {topic: [len(ids), ids[-1]] for topic, ids in chains(short.log).items() if ids}
    short.log.append([Record("test", topics.ARCHIVE, json.dumps({"heads": heads}).encode())])
    assert verdict(cli, short.path)[0] == code


def test_a_bookmark_that_hides_a_days_statements_is_a_finding(cli, short):
    def hidden(raw):
        bookmark = Bookmark.read(raw)
        passages = {topic: each._replace(days=()) for topic, each in bookmark.place.chains.items()}
        return replace(bookmark, place=bookmark.place.model_copy(update={"chains": passages})).to_bytes(
            "test"
        )

    short.clock(today(24))
    tamper(
        short.path, topics.CHECKPOINTS, lambda raws: [hidden(r) if b'"settlement"' in r else r for r in raws]
    )
    code, said = verdict(cli, short.path)
    assert (code, "settlement's checkpoint hides statements about 2011-08-03" in said) == (1, True)


@pytest.mark.parametrize("owner", ["RIVAL", "GEN"])
def test_a_checkpoint_whose_book_gives_a_unit_to_another_qse_is_a_finding(cli, short, owner):
    checkpoints = Checkpoints(Bookmarks(short.log, "test"), "scheduler")
    bookmark, shelf = next(checkpoints.usable())
    book = shelf.get("book", Book)
    book.registry.resources["PEAK"] = book.registry.resources["PEAK"].model_copy(update={"qse": owner})
    shelf.put("book", book)
    checkpoints.write(bookmark.time, bookmark.place, shelf)
    assert owner.encode() in to_json(
        next(checkpoints.usable())[1].get("book", Book).registry.resources["PEAK"]
    )
    assert ("holds a book that the events" in verdict(cli, short.path)[1]) == (owner == "GEN")


def test_an_input_under_a_forgotten_key_cannot_go_without_a_verdict(cli, short):
    short.ok(ReviewMode(manual=True), key="k")
    short.clock(today(24 * 10))
    short.ok(Clock(time=today(24 * 10 + 1)))
    again = encode_input("k", "operator", [ReviewMode(manual=False)])
    tamper(short.path, topics.INPUTS, lambda raws: [*raws[:-1], again, raws[-1]])
    code, said = verdict(cli, short.path)
    assert (code, "`k` is there instead" in said) == (1, True)
