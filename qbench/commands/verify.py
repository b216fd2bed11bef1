"""`qbench verify`."""

from argparse import Namespace

from qbench._evidence.verify import audit
from qbench.errors import UserError


def main(arguments: Namespace) -> int:
    tables, differences = audit(arguments.folder)
    checked = [table.evidence for table in tables if table.evidence]
    if not (checked or differences):
        raise UserError(f"No table in {arguments.folder} has evidence, so nothing can be checked.")
    for line in differences:
        print(line)
    if unchecked := [table.folder.name for table in tables if not table.evidence]:
        print(f"Not recomputed, since they have no evidence: {', '.join(unchecked)}.")
    found = f"{len(differences)} difference(s)" if differences else "no difference"
    print(f"Recomputed {len(checked)} table(s) from {sum(len(one.records) for one in checked)} runs: {found}.")
    return 1 if differences else 0
