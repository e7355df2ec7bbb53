"""Which schemas each topic carries."""

from basepoint.events import dam, inputs, ruc, sced, statements, topics
from basepoint.events.runs import Alarm
from basepoint.market.base import Model

CARRIES: dict[str, tuple[type[Model], ...]] = {
    topics.INPUTS: (inputs.Input,),
    topics.ACCEPTED: (inputs.Accepted,),
    topics.REJECTED: (inputs.Rejected,),
    topics.NOTICES: (inputs.Notice,),
    topics.SCED_SNAPSHOTS: (sced.ScedSnapshot,),
    topics.SCED_CURVES: (sced.ScedCurves,),
    topics.SCED_RESULTS: (sced.ScedResult, Alarm),
    topics.DAM_SNAPSHOTS: (dam.DamSnapshot, dam.SasmSnapshot),
    topics.DAM_RESULTS: (dam.DamResult, dam.SasmResult, Alarm),
    topics.RUC_SNAPSHOTS: (ruc.RucSnapshot,),
    topics.RUC_RESULTS: (ruc.RucResult, Alarm),
    topics.STATEMENTS: statements.SCHEMAS,
    topics.DEAD_LETTERS: (inputs.DeadLetter,),
}


def type_of(schema: type[Model]) -> str:
    return str(schema.model_fields["type"].default)


SCHEMAS = {(topic, type_of(schema)): schema for topic, carried in CARRIES.items() for schema in carried}
