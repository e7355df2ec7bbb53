"""Whole troubled days. `python -m tests.sweep` plays many more."""

import os
import subprocess
from contextlib import closing
from datetime import date
from itertools import count

import pytest

from basepoint.events import topics
from basepoint.streaming.embedded import SqliteLog
from basepoint_simulator.trouble.director import Trouble
from basepoint_simulator.trouble.kinds import KINDS, drawn
from tests.conftest import BASEPOINT
from tests.harness import today
from tests.sweep import Case, Outcome, check_runs, sweep_one

pytestmark = pytest.mark.full


def test_every_kind_at_once_into_the_autumn_day_passes_audit_and_both_checkers(tmp_path):
    """HRUCs run from 2300 the day before to 2200 on the last, once for each of the 49 hours."""
    case = Case("tiny", 1, date(2024, 11, 2), days=2, dam="delayed")
    outcome = sweep_one(case, tmp_path, lambda seed, day: drawn(seed, day) if day else list(KINDS))
    assert outcome.faults == []
    assert outcome.runs == {"SCED": 12 * 49, "HRUC": 49, "DRUC": 2, "DAM": 2}
    assert len(outcome.met) > 30


def test_a_troubled_day_is_resumed_as_it_began_and_an_intended_rejection_leaves_status_0(
    cli, monkeypatch, tmp_path
):
    seed = next(seed for seed in count(1) if {"late_offer", "meter_correction"} <= {*drawn(seed, 0)})
    path, disturb = tmp_path / "m.db", Trouble.disturb
    command = ["simulate", "tiny", "--trouble", str(seed), "--log", str(path), "--market", "m"]

    def until_the_evening(trouble, now, *others):
        if now == today(23, 30):
            raise InterruptedError
        disturb(trouble, now, *others)

    def verdicts():
        with closing(SqliteLog(path)) as log:
            return [len(list(log.read("m", topic))) for topic in (topics.ACCEPTED, topics.REJECTED)]

    with monkeypatch.context() as patch:
        patch.setattr(Trouble, "disturb", until_the_evening)
        with pytest.raises(InterruptedError):
            cli(*command)
    resumed, before = cli(*command, "--resume"), verdicts()
    assert (resumed.code, "Rejected, as the trouble intends" in resumed.out) == (0, True), resumed.err
    assert "were corrected" in resumed.out

    other_order = os.environ | {"PYTHONHASHSEED": "12345"}
    again = subprocess.run(
        [*BASEPOINT, *command, "--resume"], capture_output=True, text=True, env=other_order
    )
    assert (again.returncode, again.stdout, verdicts()) == (0, resumed.out, before)
    check_runs(path, "m", outcome := Outcome(None))
    assert outcome.faults == []
