#!/usr/bin/env bash
# Makes sure that path.sh finds speechsift, with these extras. Usage: setup.sh [EXTRA...]
# It installs into the recipe's .venv alone. Another environment that has speechsift is used as
# it is: where that lacks an extra, this says how to add it, and exits with 3.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
. ./path.sh

fail() {
  echo "setup: $1" >&2
  exit "${2:-1}"
}

# requirements EXTRA: the packages of an extra that the environment lacks, quoted for the shell.
requirements() {
  "$speechsift_python" - "$1" <<'PYTHON'
import re, shlex, sys
from importlib.metadata import distributions, requires

wanted = [r.split(";")[0].strip() for r in requires("speechsift") if f"'{sys.argv[1]}'" in r]
print(shlex.join(r for r in wanted if not list(distributions(name=re.match(r"[\w.-]+", r)[0]))))
PYTHON
}

make_venv() {
  local python
  for python in python3 python3.{14,13,12,11,10} python ''; do
    if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 10))' 2>/dev/null; then break; fi
  done
  [[ -n $python ]] || fail "speechsift needs Python 3.10 or later, and the PATH has none."
  "$python" -m venv --clear .venv >&2 ||
    fail "could not make .venv. On Debian and Ubuntu, install the package python3-venv."
}

# install EXTRA: installs the checkout, unless pyproject.toml is as it was the last time.
install() {
  local stamp=.venv/installed${1:+-$1} state
  state="$PWD $(cksum <pyproject.toml)"
  [[ ! -f $stamp || $(<"$stamp") != "$state" ]] || return 0
  if [[ $1 == neural ]]; then
    echo "Installing torch and torchaudio into .venv: about 5.5 GB on Linux" >&2
  else
    echo "Installing speechsift${1:+[$1]} into .venv" >&2
  fi
  if ! .venv/bin/python -m pip install --editable ".${1:+[$1]}" >.venv/pip.log 2>&1; then
    tail -n 12 .venv/pip.log >&2
    fail "pip failed; its log is $PWD/.venv/pip.log"
  fi
  # pip does this only for what it copies, and Python may be told not to.
  .venv/bin/python -m compileall -q src >>.venv/pip.log 2>&1 || true
  echo "$state" >"$stamp"
}

if [[ -n $speechsift_python ]] &&
  [[ ! $("$speechsift_python" -c 'import sys; print(sys.prefix)') -ef .venv ]]; then
  for extra; do
    missing=$(requirements "$extra")
    [[ -z $missing ]] ||
      fail "this environment lacks the extra '$extra'. To add it: pip install $missing" 3
  done
  exit 0
fi

[[ -f pyproject.toml ]] || fail "activate the environment in which speechsift is installed."
.venv/bin/python -c 'import pip' 2>/dev/null || make_venv
for extra in '' "$@"; do install "$extra"; done
