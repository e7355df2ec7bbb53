from basepoint.clearing.ruc.run import run_ruc
from basepoint.events import topics
from basepoint.events.ruc import RucSnapshot
from basepoint.streaming.solving import solving_service

SERVICE = solving_service("ruc", topics.RUC_SNAPSHOTS, topics.RUC_RESULTS, RucSnapshot, run_ruc)
