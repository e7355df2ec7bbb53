"""Runs a command, and writes its seconds and peak megabytes to a file. Takes FILE COMMAND...

A child's peak memory starts at its parent's, so the parent has to be a process as small as this one.
"""

import os
import sys
import time
from pathlib import Path

began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[2], sys.argv[2:], os.environ), 0)
Path(sys.argv[1]).write_text(f"{time.perf_counter() - began} {usage.ru_maxrss / 1024}")
sys.exit(os.waitstatus_to_exitcode(status))
