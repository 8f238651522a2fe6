#!/usr/bin/env bash
# Runs a command in the checkout's own virtual environment, which it first makes or updates.
#   ./env.sh pywa --help
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
venv=$root/.venv
python=${PYTHON:-python3}

if ! cmp -s "$root/pyproject.toml" "$venv/installed.toml"; then
  [[ $OSTYPE != msys* && $OSTYPE != cygwin* ]] ||
    { echo "pywa does not run on Windows itself. Run this inside WSL ('wsl --install')." >&2; exit 1; }
  "$python" -c 'import sys; sys.exit(sys.version_info < (3, 10))' ||
    { echo "pywa needs Python 3.10 or newer. Name one with PYTHON=/path/to/python3." >&2; exit 1; }
  echo "Installing pywa into $venv (once)" >&2
  [ -x "$venv/bin/pip" ] || "$python" -m venv "$venv" >&2
  "$venv/bin/pip" install --quiet --disable-pip-version-check --editable "$root[test]" >&2
  "$venv/bin/python" -m compileall -q "$root/pywa"
  cp "$root/pyproject.toml" "$venv/installed.toml"
fi
PATH=$venv/bin:$PATH exec "$@"
