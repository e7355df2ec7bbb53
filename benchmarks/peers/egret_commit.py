"""Egret and HiGHS: a pglib-uc instance to a gap of 1%. Takes FILE.json OUT.json."""

import json
import sys
from pathlib import Path

from egret.models.unit_commitment import create_tight_unit_commitment_model
from egret.parsers.pglib_uc_parser import create_ModelData
from pyomo.environ import SolverFactory, value

model = create_tight_unit_commitment_model(
    create_ModelData(sys.argv[1]), network_constraints="copperplate_power_flow"
)
# Egret does not pass `mipgap` on to HiGHS, so the solver's own option is set.
results = SolverFactory("appsi_highs").solve(model, options={"mip_rel_gap": 0.01})
answer = {"objective": value(model.TotalCostObjective), "bound": results.problem.lower_bound}
Path(sys.argv[2]).write_text(json.dumps(answer))
