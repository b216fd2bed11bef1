"""Records the reference runs that are new, or whose revisions were raised. The others keep their numbers."""

import json

from qbench._runs.environment import versions
from qbench._runs.key import revisions
from tests.helpers.reference_runs import RECORDED, case_config, raised, recorded_runs, reference_cases, run_case

earlier, lines = recorded_runs(), []
for name, case in sorted(reference_cases().items()):
    run, now = earlier.get(name), raised(revisions(case_config(case)))
    if run is None or run["raised_revisions"] != now:
        print(f"Recording {name}")
        commit = versions().get("commit", "")[:7]
        run = {"recorded_by": f"the commit after {commit}", "raised_revisions": now, "numbers": run_case(case)}
    lines.append(f"{json.dumps(name)}: {json.dumps(run, sort_keys=True)}")
RECORDED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
