#!/usr/bin/env bash
# Sets up as run.sh does, and runs the tests. Its arguments go to pytest.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
# A few tests are quicker to compile what they need themselves.
precompile=true
(($# == 0)) || precompile=false
utils/setup.sh --precompile $precompile test || (($? == 3))
. ./path.sh

options=()
if (($# == 0)) && "$speechsift_python" -c 'import xdist' 2>/dev/null; then
  options=(--numprocesses auto --maxprocesses 4 --dist loadfile)
fi
exec "$speechsift_python" -m pytest ${options[@]+"${options[@]}"} "$@"
