import json

import pytest

from basepoint.events import topics
from basepoint.formats.ercot.bidset import NAMESPACE
from tests.harness import resource

ALL_DAY = "<startTime>2011-08-03T00:00:00-05:00</startTime><endTime>2011-08-03T24:00:00-05:00</endTime>"
MORNING = "<startTime>2011-08-03T00:00:00-05:00</startTime><endTime>2011-08-03T12:00:00-05:00</endTime>"
EVENING = "<startTime>2011-08-03T12:00:00-05:00</startTime><endTime>2011-08-04T00:00:00-05:00</endTime>"
POINT = "<CurveData><xvalue>50</xvalue><y1value>{}</y1value></CurveData>"
SCHEDULE = "<TmPoint><time>2011-08-03T00:00:00-05:00</time><value1>{}</value1></TmPoint>"
PARTIES = "<buyer>LOAD</buyer><seller>GEN</seller>"
PARTS = {
    "ThreePartOffer": f"<resource> CT</resource><StartupCost><hot>1</hot>"
    "<intermediate>2</intermediate><cold>3</cold></StartupCost>"
    f"<MinimumEnergy>{MORNING}<cost>20</cost></MinimumEnergy><MinimumEnergy>{EVENING}<cost>25</cost></MinimumEnergy>"
    f"<EnergyOfferCurve>{POINT.format(30)}</EnergyOfferCurve>",
    "ASOffer": "<expirationTime>2011-08-03T00:00:00-05:00</expirationTime><resource>CT</resource>"
    "<ASPriceCurve><OnLineReserves>"
    "<xvalue>11</xvalue><REGUP>23</REGUP><RRS>20</RRS><block>VARIABLE</block></OnLineReserves></ASPriceCurve>",
    "COP": "<resource>CT</resource><ResourceStatus><operatingMode>ON</operatingMode></ResourceStatus>"
    "<Limits><hsl>90</hsl><lsl>10</lsl></Limits><ASCapacity><regUp>5</regUp><rrs>0</rrs></ASCapacity>",
    "OutputSchedule": f"<resource>CT</resource><EnergySchedule>{SCHEDULE.format(20)}</EnergySchedule>",
    "IncDecOffer": f"<resource>CT</resource><IncrementalCurve>{POINT.format(40)}</IncrementalCurve>",
    "EnergyOnlyOffer": f"<sp>N1</sp><bidID>007</bidID><EnergyOfferCurve><curveStyle>FIXED</curveStyle>"
    f"{POINT.format(9)}"
    "<multiHourBlock>true</multiHourBlock></EnergyOfferCurve>",
    "EnergyBid": f"<sp>LZ</sp><bidID>B</bidID><PriceCurve>{POINT.format(90)}</PriceCurve>",
    "PTPObligation": f"<source>N1</source><sink>LZ</sink><bidId>P</bidId><CapacitySchedule>"
    f"{SCHEDULE.format(5)}"
    "</CapacitySchedule><MaximumPrice><price>2</price></MaximumPrice>",
    "SelfArrangedAS": f"<asType>Reg-Up</asType><CapacitySchedule>{SCHEDULE.format(0)}</CapacitySchedule>",
    "EnergyTrade": f"{PARTIES}<sp>HB</sp><EnergySchedule>{SCHEDULE.format(7)}</EnergySchedule>",
    "CapacityTrade": f"{PARTIES}<CapacitySchedule>{SCHEDULE.format(8)}</CapacitySchedule>",
    "ASTrade": f"{PARTIES}<asType>RRS</asType><ASSchedule>{SCHEDULE.format(9)}</ASSchedule>",
}
BIDSET = (
    f'<BidSet xmlns="{NAMESPACE}">\n'
    + "\n".join(f"<{k}>{ALL_DAY}{v}</{k}>" for k, v in PARTS.items())
    + "</BidSet>"
)


@pytest.fixture
def submit(cli, open_market, tmp_path):
    market = open_market(resource("CT", dsr=True))

    def send(content, *options):
        (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
        done = cli("submit", tmp_path / "file", "--log", market.path, *options)
        return done, market.last(topics.ACCEPTED).items

    return send


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_every_kind_in_a_bidset_is_accepted(submit, encoding):
    done, items = submit(BIDSET.encode(encoding), "--qse", "GEN")
    assert (done.code, "accepted as input 3" in done.out) == (0, True), done.err
    assert [(item.min_energy, item.start.hour, item.startup.cold) for item in items[:2]] == [
        (20, 5, 3),
        (25, 17, 3),
    ]
    assert (items[2].prices, items[3].reserves, items[4].mw) == (
        {"reg_up": 23, "responsive": 20},
        {"reg_up": 5},
        20,
    )
    assert (items[6].id, items[6].block, items[6].multi_hour, items[8].price) == ("007", "fixed", True, 2)
    assert [(item.product, item.mw) for item in items[-3:]] == [
        ("energy", 7),
        ("capacity", 8),
        ("responsive", 9),
    ]


def test_an_entity_is_never_resolved(submit, tmp_path):
    (tmp_path / "secret").write_text("CT")
    declared = f'<!DOCTYPE BidSet [<!ENTITY x SYSTEM "{(tmp_path / "secret").as_uri()}">]>'
    done, _ = submit(declared + BIDSET.replace("<resource>CT<", "<resource>&x;<"), "--qse", "GEN")
    assert (done.code, "a DOCTYPE is not allowed" in done.err) == (2, True)


TABLE = """type,resource,start,end,startup.hot,startup.intermediate,startup.cold,min_energy,\
mw1,price1,mw2,price2,status,lsl,hsl
three_part_offer,CT,2011-08-03 00:00,2011-08-03 24:00,1,2,3,20,10,30,90,{},,,
cop,CT,2011-08-03 00:00,2011-08-04 00:00,,,,,,,0,0,ON,10,90
"""


def test_a_table_of_items_is_accepted_and_a_rejection_points_at_its_line(submit):
    _, items = submit(TABLE.format(35))
    assert (items[0].curve, items[0].end, items[1].status) == (((10, 30), (90, 35)), items[1].end, "ON")
    done, _ = submit(TABLE.format(3200))
    assert (done.code, done.err.endswith("file:2: price $3,200 is above the $3,000 cap (4.4.11)\n")) == (
        2,
        True,
    )


def test_the_60_day_files_load_as_submissions_with_their_blocks_joined(submit):
    header = "Delivery Date,Hour Ending,Settlement Point,QSE Name,"
    header += "Energy Only Bid MW1,Energy Only Bid Price1,Energy Only Bid ID"
    rows = "".join(f"08/03/2011,{hour},LZ,LOAD,24,81,0042,Y,F\n" for hour in (1, 2, 5))
    _, items = submit(f"{header},Multi-Hour Block Indicator,Block/Curve indicator\n{rows}")
    assert [(item.id, item.start.hour, item.end.hour, item.block) for item in items] == [
        ("0042:LZ", 5, 7, "fixed"),
        ("0042:LZ", 9, 10, "fixed"),
    ]
    header = "Delivery Date,Hour Ending,Generation Resource Name,BLOCK INDICATOR1,PRICE1 RRS,QUANTITY MW1"
    _, (item,) = submit(f"{header}\n08/03/2011,01:00,CT,V,.81,7")
    assert (item.qse, item.prices, item.mw) == ("GEN", {"responsive": 0.81}, 7)


def test_a_key_makes_a_retry_safe(submit):
    mode = json.dumps({"type": "review_mode", "manual": True})
    assert [submit(mode, "--key", "k")[0].out.count("input 3 ") for _ in range(2)] == [1, 1]
    assert "already used" in submit(mode.replace("true", "false"), "--key", "k")[0].err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"type": "cop",\n "a" 1}', "file:2: not JSON"),
        ('{"type": 1, "type": 2}', "appears twice"),
        ("[" * 10**5, "nested too deeply"),
    ],
    ids=["syntax", "repeat", "depth"],
)
def test_bad_json_is_named(submit, text, message):
    assert message in submit(text)[0].err
