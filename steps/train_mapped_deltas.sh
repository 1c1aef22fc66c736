#!/usr/bin/env bash
# Trains a Kaldi triphone system on delta features, with a triphone map in place of the tree.
# It takes the arguments of steps/train_deltas.sh, and runs in a Kaldi recipe or in our own.

stage=-3
cmd=run.pl
method=state
init=plain
map_opts=
num_iters=35
max_iter_inc=25
realign_iters="10 20 30"
biphone_iters=5
scale_opts="--transition-scale=1.0 --acoustic-scale=0.1 --self-loop-scale=0.1"
beam=10
retry_beam=40
careful=false
boost_silence=1.0
power=0.25
norm_vars=false
cmvn_opts=
delta_opts=

help_message="Usage: $0 [options] NUM_STATES NUM_GAUSSIANS DATA LANG ALI_DIR EXP_DIR
 e.g.: $0 --cmd run.pl 2000 10000 data/train data/lang exp/mono_ali exp/tri1

  --method METHOD               How map_triphones ties the states, such as best [$method]
  --map-opts OPTIONS            More options for it, such as '--distance htk'
  --init plain|clone|spas       Start each state from one Gaussian, from its mixture in ALI_DIR,
                                or from that by way of biphones (--method triphone) [$init]
  --biphone-iters N             How many of the passes train the biphones of spas [$biphone_iters]
  --stage N                     Resume: -3 map, -2 model, -1 alignments, 0 graphs, or a pass [$stage]

As in train_deltas.sh: --cmd --config --num-iters --max-iter-inc --realign-iters --scale-opts --beam
--retry-beam --careful --boost-silence --power --norm-vars --cmvn-opts --delta-opts"

fail() {
  echo "${0##*/}: $1" >&2
  exit "${2:-1}"
}

# shellcheck source=/dev/null
if [[ -f path.sh ]]; then . ./path.sh; fi
[[ -f utils/parse_options.sh ]] || fail "run this in a recipe, beside its utils/ folder."
# shellcheck source=/dev/null
. utils/parse_options.sh
set -euo pipefail

(($# == 6)) || fail "needs six arguments."$'\n'"$help_message" 2
num_states=$1 num_gaussians=$2 data=$3 lang=$4 ali=$5 dir=$6

for count in "$num_states" "$num_gaussians" "$num_iters" "$max_iter_inc" "$biphone_iters"; do
  [[ $count =~ ^[1-9][0-9]*$ ]] || fail "'$count' is not a number from 1 up." 2
done
[[ $stage =~ ^-?(0|[1-9][0-9]*)$ ]] || fail "--stage takes a whole number." 2
[[ $init =~ ^(plain|clone|spas)$ ]] || fail "--init is plain, clone or spas." 2
first_pass=1
if [[ $init == spas ]]; then
  [[ $method == triphone ]] || fail "--init spas needs --method triphone." 2
  ((biphone_iters + 1 < num_iters)) || fail "--biphone-iters leaves no pass for the triphones." 2
  first_pass=$((biphone_iters + 1))
fi
for path in "$data" "$lang" "$ali" "$dir"; do
  # Kaldi's launchers and table names put these through the shell again.
  [[ $path != *[][[:space:]\"\'\`\$\\\;\&\|\<\>\(\)\{\}*?#]* ]] ||
    fail "Kaldi cannot take the path '$path'. Give a link to it with a plain name."
done
for input in "$data" "$lang" "$ali"; do
  [[ ! $dir -ef $input ]] || fail "$dir is an input. Give another EXP_DIR."
done
for file in "$data"/{feats.scp,cmvn.scp,text} "$lang"/{L.fst,topo} "$ali"/{final.mdl,num_jobs}; do
  [[ -f $file ]] || fail "$file: no such file."
done
command -v gmm-est >/dev/null ||
  fail "Kaldi's programs are not on the PATH. Check path.sh, or run speechsift's utils/setup.sh kaldi."
# Our own recipe has no run.pl, and leaves cmd empty for this machine.
if [[ ${cmd:=run.pl} == run.pl && -x utils/run_local.sh ]]; then cmd=utils/run_local.sh; fi

nj=$(<"$ali/num_jobs")
split=$data/split$nj/JOB
[[ -x utils/split_data.sh ]] || split=$dir/split/JOB
if $norm_vars; then cmvn_opts="--norm-vars=true $cmvn_opts"; fi
feats="ark,s,cs:apply-cmvn $cmvn_opts --utt2spk=ark:$split/utt2spk scp:$split/cmvn.scp \
scp:$split/feats.scp ark:- | add-deltas $delta_opts ark:- ark:- |"
read -ra launcher <<<"$cmd"
read -ra map_options <<<"$map_opts"
read -ra scale_options <<<"$scale_opts"

# once NAME COMMAND... and each_job NAME COMMAND... run through the launcher, logging under NAME.
once() { "${launcher[@]}" "$dir/log/$1.log" "${@:2}"; }
each_job() { "${launcher[@]}" "JOB=1:$nj" "$dir/log/$1.JOB.log" "${@:2}"; }
read_ali() { echo "ark,s,cs:gunzip -c $1/ali.JOB.gz |"; }
write_ali() { echo "ark:| gzip -c >$1/ali.JOB.gz"; }

# rows_of KEYS TABLE: the rows of TABLE whose first words begin a line of KEYS.
rows_of() { awk 'FILENAME == ARGV[1] { kept[$1]; next } $1 in kept' "$1" "$2"; }

# Without Kaldi's scripts, each job takes the utterances that it has alignments for.
split_by_alignments() {
  local job part table
  for ((job = 1; job <= nj; job++)); do
    part=$dir/split/$job
    mkdir -p -- "$part"
    copy-int-vector "ark:gunzip -c $ali/ali.$job.gz |" ark,t:- 2>"$dir/log/split.$job.log" |
      cut -d' ' -f1 >"$part/utts"
    for table in feats.scp utt2spk text; do rows_of "$part/utts" "$data/$table" >"$part/$table"; done
    cp -- "$data/cmvn.scp" "$part"
  done
}

# number_words TEXT: each word as its id in the lang dir.
number_words() {
  awk -v unknown="$(<"$lang/oov.int")" 'FILENAME == ARGV[1] { id[$1] = $2; next }
    { for (i = 2; i <= NF; i++) $i = $i in id ? id[$i] : unknown; print }' "$lang/words.txt" "$1"
}

# describe_features FOLDER
describe_features() {
  echo "$nj" >"$1/num_jobs"
  echo "$cmvn_opts" >"$1/cmvn_opts"
  echo "$delta_opts" >"$1/delta_opts"
}

# The map must see the features of the new system, which may not be those of ALI_DIR.
make_map() {
  local view=$dir/ali_for_map source
  source=$(cd -- "$ali" && pwd)
  rm -rf -- "$view"
  mkdir -- "$view"
  ln -s -- "$source"/ali.*.gz "$source/final.mdl" "$view"
  if [[ -f $source/phones.txt ]]; then ln -s -- "$source/phones.txt" "$view"; fi
  describe_features "$view"
  "$(dirname -- "$0")/map_triphones.sh" --method "$method" --num-states "$num_states" \
    --nj "$nj" --cmd "$cmd" ${map_options[@]+"${map_options[@]}"} "$data" "$lang" "$view" "$dir/map"
  rm -r -- "$view"
  cp -- "$dir/map/tree" "$dir/tree"
}

# start_model TREE MODEL [OLD_TREE OLD_MODEL]: single Gaussians, or copies of the old mixtures.
start_model() {
  local occs=${2%.mdl}.occs name=${2##*/}
  once "init.$name" gmm-init-model "--write-occs=$occs" "$1" "$dir/treeacc" "$lang/topo" "$2" "${@:3}"
  if (($# > 2 && $(count_gaussians "$2") > num_gaussians)); then
    once "mix_down.$name" gmm-mixup "--mix-down=$num_gaussians" "--power=$power" "$2" "$occs" "$2"
  fi
}

count_gaussians() { gmm-info --print-args=false "$1" | awk '/gaussians/ { print $NF }'; }

# convert_alignments TREE MODEL FOLDER
convert_alignments() {
  each_job "convert.${2##*/}" convert-ali "$ali/final.mdl" "$2" "$1" \
    "$(read_ali "$ali")" "$(write_ali "$3")"
}

# estimate FOLDER PASS [OPTION...]: turns FOLDER/PASS.mdl into the model of the next pass.
estimate() {
  local old=$1/$2 new=$1/$(($2 + 1))
  each_job "acc.$2" gmm-acc-stats-ali "$old.mdl" "$feats" "$(read_ali "$1")" "$old.JOB.acc"
  once "update.$2" gmm-est "${@:3}" "--power=$power" "--write-occs=$new.occs" "$old.mdl" \
    "gmm-sum-accs - $old.*.acc |" "$new.mdl"
  rm -f -- "$old".{mdl,occs} "$old".*.acc
}

make_first_model() {
  local biphones=$dir/biphones tree=$dir/map/biphone_tree pass
  rm -f -- "$dir"/*treeacc
  each_job acc_tree acc-tree-stats "--ci-phones=$(<"$lang/phones/context_indep.csl")" \
    "$ali/final.mdl" "$feats" "$(read_ali "$ali")" "$dir/JOB.treeacc"
  once sum_tree_acc sum-tree-stats "$dir/treeacc" "$dir"/*.treeacc
  case $init in
    plain) start_model "$dir/tree" "$dir/1.mdl" ;;
    clone) start_model "$dir/tree" "$dir/1.mdl" "$ali/tree" "$ali/final.mdl" ;;
    spas)
      mkdir -p -- "$biphones"
      start_model "$tree" "$biphones/1.mdl" "$ali/tree" "$ali/final.mdl"
      convert_alignments "$tree" "$biphones/1.mdl" "$biphones"
      for ((pass = 1; pass < first_pass; pass++)); do estimate "$biphones" "$pass"; done
      start_model "$dir/tree" "$dir/$first_pass.mdl" "$tree" "$biphones/$first_pass.mdl"
      rm -r -- "$biphones"
      ;;
  esac
  count_gaussians "$dir/$first_pass.mdl" >"$dir/first_num_gaussians"
  rm -- "$dir"/*treeacc
}

# realign PASS
realign() {
  local silence
  silence=$(<"$lang/phones/optional_silence.csl")
  each_job "align.$1" gmm-align-compiled ${scale_options[@]+"${scale_options[@]}"} "--beam=$beam" \
    "--retry-beam=$retry_beam" "--careful=$careful" \
    "gmm-boost-silence --boost=$boost_silence $silence $dir/$1.mdl - |" \
    "ark:gunzip -c $dir/fsts.JOB.gz |" "$feats" "$(write_ali "$dir")"
}

mkdir -p -- "$dir/log"
rm -f -- "$dir"/final.{mdl,occs} # so that a run that stops does not pass for a finished one
describe_features "$dir"
cp -- "$lang/phones.txt" "$dir"
if [[ -x utils/split_data.sh ]]; then utils/split_data.sh "$data" "$nj"; else split_by_alignments; fi

if ((stage <= -3)); then make_map; fi
if ((stage <= -2)); then make_first_model; fi
if ((stage <= -1)); then convert_alignments "$dir/tree" "$dir/$first_pass.mdl" "$dir"; fi
if ((stage <= 0)); then
  for ((job = 1; job <= nj; job++)); do number_words "${split%JOB}$job/text" >"$dir/words.$job"; done
  each_job compile_graphs compile-train-graphs "--read-disambig-syms=$lang/phones/disambig.int" \
    "$dir/tree" "$dir/$first_pass.mdl" "$lang/L.fst" \
    "ark:$dir/words.JOB" "ark:| gzip -c >$dir/fsts.JOB.gz"
  rm -- "$dir"/words.[0-9]*
fi

start=$(<"$dir/first_num_gaussians")
for ((pass = stage > first_pass ? stage : first_pass; pass < num_iters; pass++)); do
  echo "${0##*/}: pass $pass of $((num_iters - 1))"
  if [[ " $realign_iters " == *" $pass "* ]]; then realign "$pass"; fi
  grown=$((pass <= max_iter_inc ? pass - 1 : max_iter_inc))
  estimate "$dir" "$pass" "--mix-up=$((start + (num_gaussians - start) * grown / max_iter_inc))"
done

ln -s -- "$num_iters.occs" "$dir/final.occs"
ln -s -- "$num_iters.mdl" "$dir/final.mdl"
echo "${0##*/}: trained $dir/final.mdl, with $(count_gaussians "$dir/final.mdl") Gaussians"
