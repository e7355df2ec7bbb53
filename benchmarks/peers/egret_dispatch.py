"""Egret and CBC: one linear dispatch of a MATPOWER case under every outage. Takes CASE.m OUT.json."""

import json
import sys
from pathlib import Path

from egret.model_library.transmission.tx_calc import construct_connection_graph, get_N_minus_1_branches
from egret.models.unit_commitment import solve_unit_commitment
from egret.parsers.matpower_parser import create_ModelData

model = create_ModelData(sys.argv[1])
elements = model.data["elements"]
model.data["system"] |= {"time_keys": ["1"], "time_period_length_minutes": 60, "load_mismatch_cost": 1e5}
model.data["system"]["contingency_flow_violation_cost"] = 5000
for unit in elements["generator"].values():
    terms, low, high = unit["p_cost"]["values"], unit["p_min"], unit["p_max"]
    points = [(mw, terms.get(0, 0) + terms.get(1, 0) * mw) for mw in dict.fromkeys((low, high))]
    unit |= {"p_cost": {"data_type": "cost_curve", "cost_curve_type": "piecewise", "values": points}}
    unit |= {"generator_type": "thermal", "fixed_commitment": 1, "initial_status": 1, "initial_p_output": low}
    unit |= dict.fromkeys(("ramp_up_60min", "ramp_down_60min"), high)
    unit |= {"min_up_time": 0, "min_down_time": 0}
for branch in elements["branch"].values():
    branch["rating_emergency"] = branch["rating_emergency"] or branch["rating_long_term"]
places = {name: n for n, name in enumerate(elements["bus"])}
secured = get_N_minus_1_branches(
    construct_connection_graph(elements["branch"], places), elements["branch"], places
)
elements["contingency"] = {name: {"branch_contingency": name} for name in secured}

solved = solve_unit_commitment(model, "cbc", relaxed=True, solver_tee=False)
lmp = {name: bus["lmp"]["values"][0] for name, bus in solved.elements("bus")}
answer = {"objective": solved.data["system"]["total_cost"], "outages": len(secured), "lmp": lmp}
Path(sys.argv[2]).write_text(json.dumps(answer))
