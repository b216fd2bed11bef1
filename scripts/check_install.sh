#!/usr/bin/env bash
# Installs qbench into a clean environment outside the checkout, and regenerates a table there.
# Usage: check_install.sh PYTHON wheel|git     (PYTHON must have `build` for a wheel; git takes the last commit)
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

if [ "$2" = wheel ]; then
  "$1" -m build --outdir "$scratch/dist" "$checkout" >"$scratch/build.log" 2>&1 || { cat "$scratch/build.log"; exit 1; }
  source=$(echo "$scratch"/dist/*.whl)
else
  source="git+file://$checkout"
fi
"$1" -m venv "$scratch/env"
cd "$scratch"
env/bin/pip install --quiet --no-compile --constraint "$checkout/constraints.txt" torch
env/bin/pip install --quiet --no-compile --constraint "$checkout/constraints.txt" "$source"

unset PYTHONPATH QBENCH_HOME QBENCH_DATA_MIRROR MLFLOW_TRACKING_URI
env/bin/qbench reproduce mackey-glass
grep -q '^qnn,,n_parameters,60,60.0,.*,10,reproduced,parameter count$' outputs/tables/mackey-glass/table.csv
env/bin/qbench data | grep -c '^weather' >/dev/null
env/bin/qbench report
echo "qbench works when installed from its $2."
