"""Prescient and CBC: one commitment and 288 dispatches of RTS-GMLC. Takes SOURCE_DATA MM-DD-YYYY OUT."""

import sys

from prescient.simulator import Prescient

Prescient().simulate(
    data_path=sys.argv[1],
    input_format="rts-gmlc",
    start_date=sys.argv[2],
    num_days=1,
    output_directory=sys.argv[3],
    simulate_out_of_sample=True,
    sced_frequency_minutes=5,
    sced_horizon=1,
    ruc_horizon=25,  # The least that lets it interpolate through the last hour.
    ruc_mipgap=0.01,
    deterministic_ruc_solver="cbc",
    sced_solver="cbc",
    disable_stackgraphs=True,
)
