#!/bin/sh
# Makes the virtual environment, unless one of a supported Python is there. Usage: make_environment.sh PYTHON FOLDER
set -eu
supported() { $1 -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))' 2>/dev/null; }

supported "$2/bin/python" && exit 0
if ! supported "$1"; then
  echo "qbench needs Python 3.11 to 3.13, and $1 is $($1 --version 2>&1). Name another: make PYTHON=python3.12" >&2
  exit 2
fi
if [ -f "$2/pyvenv.cfg" ]; then
  echo "Replacing $2, whose Python is missing or not supported." >&2
  $1 -m venv --clear "$2"
else
  $1 -m venv "$2"
fi
