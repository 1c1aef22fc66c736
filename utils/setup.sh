#!/usr/bin/env bash
# Makes sure that path.sh finds speechsift, with these extras, and that its loops are compiled.
# It installs into the recipe's .venv alone. Another environment that has speechsift is used as
# it is: where that lacks an extra, this says how to add it, and exits with 3.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

help_message="Usage: utils/setup.sh [--precompile false] [EXTRA...]
An extra is one of pyproject.toml's, such as neural or test, or kaldi for Kaldi's programs."
precompile=true
. utils/parse_options.sh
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

has_gpu() { [[ -e /dev/kfd || $(nvidia-smi -L 2>/dev/null) == GPU* ]]; }

# pip_install ARGUMENT...: into .venv, with a log.
pip_install() { .venv/bin/python -m pip install "$@" >.venv/pip.log 2>&1; }

# install_cpu_torch EXTRA: on Linux the usual torch brings CUDA. Where that is of no use, this takes
# the newest build marked +cpu that pip's own sources offer.
install_cpu_torch() {
  local version
  [[ $OSTYPE == linux* ]] && ! has_gpu || return 0
  ! .venv/bin/python -m pip show --quiet torch 2>/dev/null || return 0
  version=$(.venv/bin/python -m pip index versions torch 2>/dev/null |
    grep -oE '[0-9][^ ,(]*\+cpu' | sed -n 1p) || true
  if [[ $version ]]; then
    echo "Installing torch $version into .venv, as there is no GPU" >&2
    ! pip_install --editable ".[$1]" "torch==$version" || return 0
  fi
  echo "There is no GPU, but pip has no CPU build of torch that it can install, so it takes the usual
one, with up to 5.5 GB of CUDA. To avoid that, stop here, and run again with PIP_EXTRA_INDEX_URL
set to the index of CPU builds that PyTorch's installation page names." >&2
}

# install EXTRA: installs the checkout, unless pyproject.toml is as it was the last time.
install() {
  local stamp=.venv/installed${1:+-$1} state
  state="$PWD $(cksum <pyproject.toml)"
  [[ ! -f $stamp || $(<"$stamp") != "$state" ]] || return 0
  case $1 in neural | encoder | oracles) install_cpu_torch "$1" ;; esac
  echo "Installing speechsift${1:+[$1]} into .venv" >&2
  if ! pip_install --editable ".${1:+[$1]}"; then
    tail -n 12 .venv/pip.log >&2
    fail "pip failed; its log is $PWD/.venv/pip.log"
  fi
  # pip does this only for what it copies, and Python may be told not to.
  .venv/bin/python -m compileall -q src >>.venv/pip.log 2>&1 || true
  echo "$state" >"$stamp"
}

extras=()
for extra; do
  if [[ $extra == kaldi ]]; then utils/install_kaldi.sh; else extras+=("$extra"); fi
done
set -- ${extras[@]+"${extras[@]}"}

missing=
if [[ -n $speechsift_python ]] &&
  [[ ! $("$speechsift_python" -c 'import sys; print(sys.prefix)') -ef .venv ]]; then
  for extra; do
    missing=$(requirements "$extra")
    [[ -z $missing ]] || break
  done
else
  [[ -f pyproject.toml ]] || fail "activate the environment in which speechsift is installed."
  .venv/bin/python -c 'import pip' 2>/dev/null || make_venv
  for extra in '' "$@"; do install "$extra"; done
  speechsift_python=.venv/bin/python
fi

if $precompile; then "$speechsift_python" -m speechsift precompile >&2; fi
[[ -z $missing ]] ||
  fail "this environment lacks the extra '$extra'. To add it: pip install $missing" 3
