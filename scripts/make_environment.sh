#!/bin/sh
# Makes the virtual environment, unless one of a supported Python is there. Usage: make_environment.sh PYTHON FOLDER
set -eu
supported() { $1 -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))' 2>/dev/null; }

supported "$2/bin/python" && exit 0
python=$1
# A system's own python3 is often too old or too new, with a supported one installed beside it.
if [ "$python" = python3 ]; then
  for name in python3 python3.13 python3.12 python3.11; do
    if supported $name; then python=$name; break; fi
  done
fi
if ! supported "$python"; then
  echo "qbench needs Python 3.11 to 3.13, and $1 is $($1 --version 2>&1). Name another: make PYTHON=python3.12" >&2
  exit 2
fi
if [ -f "$2/pyvenv.cfg" ]; then
  echo "Replacing $2, whose Python is missing or not supported." >&2
  $python -m venv --clear "$2"
else
  $python -m venv "$2"
fi
