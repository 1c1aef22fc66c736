#!/usr/bin/env bash
# The core tests on the oldest Python and the lowest version of each library that pyproject.toml allows.
# Usage: lowest.sh install DIR, then lowest.sh test DIR [PYTEST-ARGUMENTS...]
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
action=${1:-} dir=${2:-}

# Between them, these call every library that we depend on.
core_tests=(
  tests/{cli,text,formats,corpus,sound} tests/runtime/test_jobs.py
  tests/recognizer/test_{make_features,recognize}.py tests/evaluation/test_{intervals,report,score}.py
  tests/stages/{selection/test_select_utts,prompts/test_cover,triphones/test_map_triphones}.py
)

install() {
  local version floors
  version=$(sed -n 's/^requires-python = ">=\(.*\)"/\1/p' pyproject.toml)
  floors=$(sed -n '/^dependencies = \[/,/^]/ s/^ *"\(.*\)",$/\1/p' pyproject.toml)
  if grep -v '>=' <<<"$floors"; then echo "lowest.sh: these have no lowest version" >&2 && exit 1; fi
  if "python$version" -c '' 2>/dev/null; then
    "python$version" -m venv "$dir"
  else
    micromamba create --yes --quiet --prefix "$dir" --override-channels --channel conda-forge \
      "python=$version" pip >/dev/null
  fi
  echo "${floors//>=/==}" >"$dir/floors.txt"
  "$dir/bin/python" -m pip install --quiet --no-compile --constraint "$dir/floors.txt" \
    --editable '.[test]'
}

case ${dir:+$action} in
  install) install ;;
  test)
    if (($# == 2)); then
      set -- "$@" -q --disable-warnings -m 'not (kaldi or kaldi_scripts or slurm)' "${core_tests[@]}"
    fi
    # Only what the tests import is compiled, once, and apart from the other environment's code.
    export PATH=$dir/bin:$PATH NUMBA_CACHE_DIR=$dir/numba PYTHONPYCACHEPREFIX=$dir/bytecode
    unset PYTHONDONTWRITEBYTECODE
    exec "$dir/bin/python" -m pytest "${@:3}"
    ;;
  *) echo "Usage: lowest.sh install|test DIR" >&2 && exit 2 ;;
esac
