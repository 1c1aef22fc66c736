#!/usr/bin/env bash
# Installs conda-forge's build of Kaldi's programs into the recipe's .kaldi, where path.sh finds them.
# Usage: install_kaldi.sh [SPEC]. The default is a CPU build; 'kaldi=*=cuda*' asks for a GPU one.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

fail() {
  echo "install_kaldi: $1" >&2
  exit "${2:-1}"
}

if (($# > 1)) || [[ ${1:-} == -* ]]; then fail "usage: utils/install_kaldi.sh [SPEC]" 2; fi
spec=${1:-'kaldi=5.5.1172=cpu*'}
prefix=$PWD/.kaldi

# works PROGRAM: whether it starts, which it does not without its libraries.
works() { "$1" --help >/dev/null 2>&1; }

if (($# == 0)); then
  . ./path.sh
  if works gmm-est; then
    echo "Kaldi's programs are in $(dirname -- "$(command -v gmm-est)")" >&2
    exit 0
  fi
elif [[ -f $prefix/installed && $(<"$prefix/installed") == "$spec" ]]; then
  exit 0
fi

# An installer that is set up as a shell function names its program in one of these variables.
for installer in micromamba "${MAMBA_EXE:-}" mamba conda "${CONDA_EXE:-}" ''; do
  if command -v "$installer" >/dev/null; then break; fi
done
[[ -n $installer ]] || fail "this needs micromamba, mamba or conda, and the PATH has none.
Install one of them (micromamba is a single file, and needs no root) and run this again,
or set KALDI_ROOT to a Kaldi that you have compiled."

echo "Installing $spec from conda-forge into .kaldi" >&2
rm -rf -- "$prefix"
if ! "$installer" create --yes --prefix "$prefix" --override-channels --channel conda-forge \
  "$spec" >.kaldi.log 2>&1; then
  tail -n 12 .kaldi.log >&2
  fail "${installer##*/} failed; its log is $PWD/.kaldi.log"
fi
works "$prefix/bin/gmm-est" || fail "$prefix/bin/gmm-est does not run on this machine."
mv .kaldi.log "$prefix/install.log"
echo "$spec" >"$prefix/installed"
