# shellcheck shell=bash
# Source this to get the speechsift command and the job launchers: . ./path.sh

speechsift_recipe=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE:-$0}")" && pwd)

# The first Python that has speechsift: the active one, the recipe's own, or the one that wrote it.
for speechsift_python in python3 "$speechsift_recipe/.venv/bin/python" \
  "$(cat "$speechsift_recipe/steps/python.txt" 2>/dev/null || true)" ''; do
  if "$speechsift_python" -c 'import speechsift.errors' 2>/dev/null; then break; fi
done
case $speechsift_python in /*) PATH=${speechsift_python%/*}:$PATH ;; esac
case :$PATH: in *:"$speechsift_recipe/utils":*) ;; *) PATH=$speechsift_recipe/utils:$PATH ;; esac

# Only steps/train_mapped_deltas.sh needs Kaldi: one compiled in KALDI_ROOT, or `setup.sh kaldi`'s.
if [ -f "$speechsift_recipe/.kaldi/installed" ]; then
  speechsift_kaldi=$speechsift_recipe/.kaldi/bin
  case :$PATH: in *:"$speechsift_kaldi":*) ;; *) PATH=$speechsift_kaldi:$PATH ;; esac
fi
if [ -f "${KALDI_ROOT:-}/tools/config/common_path.sh" ]; then
  PATH=$KALDI_ROOT/tools/openfst/bin:$PATH
  # shellcheck source=/dev/null
  . "$KALDI_ROOT/tools/config/common_path.sh"
fi

export PATH LC_ALL=C
