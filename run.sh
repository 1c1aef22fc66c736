#!/usr/bin/env bash
# The recipe: runs every stage on one corpus, and measures what each is worth.
set -euo pipefail

help_message="Usage: ./run.sh [--name value]...
  --stage N, --stop-stage N   run only these stages; what is up to date is skipped anyway
  --corpus asterisk|an4|mixed the corpus to get; --corpus-dir DIR if you have it already
  --target NAME               what to select for: of mixed, child, books or an4; of the
                              others, a simulated condition: car, radio, room or clean
  --data DIR --dict DIR       your own data dir and dict dir, in place of a corpus
  --work-dir DIR              where data/, exp/ and report.html go (default: beside run.sh)
  --nj N, --cmd LAUNCHER      parallel jobs, and where they run (default: see cmd.sh)
  --neural false              skip stages 11 and 12, which need torch
  --config FILE               any of the settings at the top of run.sh, as name=value
Stages and their results:
   0 set-up             .venv                7 balance frames     exp/frames
   1 corpus             data/local           8 train and decode   exp/decode, exp/evaluate
   2 reorder lexicon    exp/lexicon          9 design prompts     exp/prompts
   3 features           data/train          10 adapt the LM       exp/adapt
   4 select utterances  exp/select          11 hybrid MLP         exp/mlp_balanced
   5 monophones         exp/mono            12 KL-HMM             exp/klhmm_map
   6 map triphones      exp/map             13 report             report.html
A first report.html is written after stage 10, before torch is installed."

stage=0
stop_stage=13
corpus=asterisk
corpus_dir=
corpus_url=          # a mirror of the corpus's archive
data=
dict=
work_dir=
nj=$(getconf _NPROCESSORS_ONLN)
cmd=
neural=true
target=              # empty is child for mixed, and else car
select_fraction=     # the share of the pool to select; empty suits the corpus
seeds=3              # systems for the selection, and random subsets to set it against
frame_fraction=0.5   # the share of the frames in each epoch; empty lets the data decide
num_states=          # tied triphone states; empty lets the data decide
num_gaussians=2500
grammar=             # for the prompts; empty is conf/flights.gram

recipe=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")" && pwd)
. "$recipe/cmd.sh"
. "$recipe/utils/parse_options.sh"
. "$recipe/utils/stages.sh"
(($# == 0)) || usage_error "unexpected argument '$1'"
require_numbers stage stop_stage nj seeds
enter_recipe "$recipe" corpus_dir data dict work_dir grammar

sets=${work_dir:+$work_dir/}data
exp=${work_dir:+$work_dir/}exp
lang=$sets/lang
report=${work_dir:+$work_dir/}report.html
jobs=(--nj "$nj" --cmd "$cmd")
export SPEECHSIFT_REUSE=true

# Selection pays where the target differs from the pool. Asterisk and AN4 are all of a kind, so
# stage 4 simulates that difference. Its sets are train, dev and test in $task.
task=$sets simulated=false mixed_target=
if [[ $data ]]; then
  [[ ! $target ]] || usage_error "with --data, the target is your own dev set; leave --target out"
  : "${select_fraction:=0.5}"
elif [[ $corpus == mixed ]]; then
  mixed_target=$target
  : "${select_fraction:=0.06}"
else
  task=$sets/simulated simulated=true
  : "${select_fraction:=0.25}" "${target:=car}"
fi

# make_features FROM TO: for each of the three sets.
make_features() {
  meanwhile steps/make_features.sh "${jobs[@]}" "$1/train" "$2/train"
  steps/make_features.sh "${jobs[@]}" "$1/dev" "$2/dev"
  steps/make_features.sh "${jobs[@]}" "$1/test" "$2/test"
  catch_up
}

# decode MODEL [NAME [OPTION...]]: recognises the test set, with weights tuned on dev.
decode() {
  steps/recognize.sh "${jobs[@]}" --dev "$sets/dev" "${@:3}" \
    "$sets/test" "$lang" "$exp/$1" "$exp/decode/${2:-$1}"
}

begin_stage 0 "set-up" || true
utils/setup.sh --precompile false
. ./path.sh
use_receipts "$exp/.receipts"
steps/speechsift.sh precompile

if begin_stage 1 "get the corpus"; then
  local_step prepare_corpus --corpus "$corpus" --corpus-dir "$corpus_dir" \
    --corpus-url "$corpus_url" --downloads "${work_dir:-.}/downloads" \
    --target "$mixed_target" --data "$data" --dict "$dict" "$sets/local"
  # No --fail true: Asterisk has one speaker, and AN4's speakers share phrases.
  steps/check_overlap.sh --nj "$nj" --top 0 "$sets"/local/{train,dev,test}
fi

if begin_stage 2 "reorder the lexicon"; then
  steps/reorder_lexicon.sh --text "$sets/local/train" "$sets/local/dict" "$exp/lexicon"
  steps/make_lang.sh --vocab "$sets/local/vocab.txt" "$exp/lexicon" "$lang"
fi

if begin_stage 3 "make features"; then
  make_features "$sets/local" "$sets"
fi

if begin_stage 4 "select the utterances that are most like the target, in sound and in text"; then
  if $simulated; then
    local_step simulate --target "$target" "$sets/local" "$task/audio"
    make_features "$task/audio" "$task"
  fi
  steps/select_utts.sh "${jobs[@]}" --by both --lexicon "$exp/lexicon" --target "$task/dev" \
    --fraction "$select_fraction" "$task/train" "$exp/select"
fi

if begin_stage 5 "train monophones, and align"; then
  steps/train_monophones.sh "${jobs[@]}" --flat-start "$exp/lexicon/flat_start" \
    "$sets/train" "$lang" "$exp/mono"
fi

if begin_stage 6 "map triphones"; then
  steps/map_triphones.sh "${jobs[@]}" --num-states "$num_states" \
    "$sets/train" "$lang" "$exp/mono" "$exp/map"
fi

if begin_stage 7 "balance frames"; then
  steps/balance_frames.sh "${jobs[@]}" --fraction "$frame_fraction" --epochs 12 --temperature 0.5 \
    "$exp/mono" "$exp/frames"
fi

if begin_stage 8 "train each system beside its baseline, and decode"; then
  meanwhile steps/evaluate.sh "${jobs[@]}" --seeds "$seeds" --lexicon "$exp/lexicon" \
    --pool "$task/train" --test "$task/test" "$exp/select" "$exp/evaluate"
  steps/train_monophones.sh "${jobs[@]}" --flat-start "$sets/local/dict" \
    "$sets/train" "$lang" "$exp/mono_unordered"
  steps/map_triphones.sh "${jobs[@]}" --method tree --num-states "$(states_of "$exp/map")" \
    "$sets/train" "$lang" "$exp/mono" "$exp/tree"
  for tying in tree map; do
    steps/train_triphones.sh "${jobs[@]}" --num-gaussians "$num_gaussians" \
      "$sets/train" "$lang" "$exp/mono" "$exp/$tying" "$exp/tri_$tying"
  done
  for model in mono_unordered mono tri_tree tri_map; do
    decode "$model"
  done
  catch_up
fi

if begin_stage 9 "design a recording script from a grammar"; then
  steps/design_prompts.sh "${grammar:-conf/flights.gram}" "$exp/prompts"
fi

if begin_stage 10 "decode, adapt the language model to each story, and decode again"; then
  steps/train_lm.sh --max-ngrams 200000 --vocab "$lang/words.txt" "$sets/train" "$exp/lm"
  decode tri_map pass1 --lm "$exp/lm"
  steps/adapt_lm.sh "${jobs[@]}" --lm "$exp/lm" --stories "$sets/test/utt2family" \
    --base-vocab "$lang/words.txt" --reference "$sets/test/text" --max-ngrams 200000 \
    "$sets/train" "$exp/decode/pass1" "$exp/adapt"
  steps/recognize.sh "${jobs[@]}" --lm "$exp/adapt" --weights-from "$exp/decode/pass1" \
    "$sets/test" "$lang" "$exp/tri_map" "$exp/decode/pass2"
fi

# A first report, to read while torch is installed and the networks train.
if $neural && ((stage <= 10 && stop_stage >= 13)) && [[ ! -d $exp/mlp ]]; then
  steps/speechsift.sh report --output "$report" "$exp" >/dev/null
  printf '\n%s The results so far are in %s\n' "$(date +%T)" "$report"
fi

if $neural && begin_stage 11 "train a hybrid MLP on all frames, and on the balanced set" &&
  has_extra neural; then
  steps/force_align.sh "${jobs[@]}" "$sets/dev" "$lang" "$exp/mono" "$exp/mono_ali_dev"
  aligned=("$sets/train" "$exp/mono" "$sets/dev" "$exp/mono_ali_dev")
  steps/train_mlp.sh --cmd "$cmd" "${aligned[@]}" "$exp/mlp"
  steps/train_mlp.sh --cmd "$cmd" --frames "$exp/frames" "${aligned[@]}" "$exp/mlp_balanced"
  decode mlp
  decode mlp_balanced
fi

if $neural && begin_stage 12 "train a KL-HMM on the MLP's posteriors" && has_extra neural; then
  post=$exp/posteriors
  for set in train dev test; do
    steps/compute_posteriors.sh "${jobs[@]}" "$sets/$set" "$exp/mlp" "$post/$set"
  done
  steps/train_klhmm.sh "${jobs[@]}" --alignments "$exp/mono" "$post/train" "$lang" "$exp/klhmm_mono"
  aligned=(--posteriors "$post/train" "$post/train" "$lang" "$exp/klhmm_mono")
  steps/map_triphones.sh "${jobs[@]}" --min-count 30 "${aligned[@]}" "$exp/map_posteriors"
  steps/map_triphones.sh "${jobs[@]}" --method tree \
    --num-states "$(states_of "$exp/map_posteriors")" "${aligned[@]}" "$exp/tree_posteriors"
  for tying in tree map; do
    steps/train_klhmm.sh "${jobs[@]}" --alignments "$exp/klhmm_mono" --dev "$post/dev" \
      --tying "$exp/${tying}_posteriors" "$post/train" "$lang" "$exp/klhmm_$tying"
    steps/recognize.sh "${jobs[@]}" --dev "$post/dev" \
      "$post/test" "$lang" "$exp/klhmm_$tying" "$exp/decode/klhmm_$tying"
  done
fi

if begin_stage 13 "report"; then
  steps/speechsift.sh report --output "$report" "$exp"
  ! $simulated || echo "The selection's target, $target, is a simulated condition."
fi
