"""A combined-cycle train settles as one machine, though each of its configurations is a Resource."""

from collections import defaultdict
from typing import NamedTuple

from basepoint.market.determinants import WHOLE_DAY, Who
from basepoint.rules.settlement.sheet import Sheet


class Machine(NamedTuple):
    who: Who
    """Under which its daily figures stand: the Resource, or the train's name."""
    units: tuple[Who, ...]


def machine_of(sheet: Sheet, unit: Who) -> Machine:
    unit = Who(*unit[:3])
    return sheet.once(_trains).get(unit[:2]) or Machine(unit, (unit,))


def _trains(sheet: Sheet) -> dict[tuple[str, str], Machine]:
    members = defaultdict(list)
    for who, flag in sheet.rows("CCTRAIN", WHOLE_DAY):
        if flag.value:
            members[who.qse, who.run].append(Who(*who[:3]))
    trains: dict[tuple[str, str], Machine] = {}
    for (qse, name), units in members.items():
        machine = Machine(Who(qse, name, min(units).point), tuple(sorted(units)))
        trains |= {unit[:2]: machine for unit in units}
    return trains
