from basepoint.clearing.two_step import run_sced
from basepoint.events import topics
from basepoint.events.sced import ScedCurves
from basepoint.streaming.solving import solving_service

SERVICE = solving_service("sced", topics.SCED_CURVES, topics.SCED_RESULTS, ScedCurves, run_sced)
