from basepoint.market.measurements import MeterData
from tests.harness import resource, today
from tests.rules.books import Desk, unit


def test_a_trip_is_believed_whatever_output_its_scan_shows(rules):
    desk = Desk(rules, resource("A"))
    desk.scan(A=unit(80))
    desk.scan(A=unit(-9999, status="OUT"))
    assert not desk.book.grid.is_online("A")


def test_a_qse_hears_of_a_meter_reading_that_its_unit_cannot_have_made(rules):
    desk = Desk(rules, resource("A"))
    desk.clock(today(1))
    assert desk.send(MeterData(interval=today(0), generation={"A": 25})) == []
    (notice,) = desk.send(MeterData(interval=today(0), generation={"A": 25_000}))
    assert (notice.qse, notice.subject) == ("GEN", "A meter reading of A is suspect")
