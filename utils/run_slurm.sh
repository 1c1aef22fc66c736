#!/usr/bin/env bash
# Runs jobs as one Slurm job array, and waits for them. It is called as Kaldi's slurm.pl is.
# Usage: run_slurm.sh [options] [JOB=1:N] LOG COMMAND...
# --mem, --num-threads, --gpu and --max-jobs-run mean what they do in Kaldi. Other options go to
# sbatch, after those in --config FILE (default: conf/slurm.conf).
set -uo pipefail
arguments=("$@")
launcher=$(realpath -- "${BASH_SOURCE[0]}")
# shellcheck source=utils/job_arguments.sh
. "${launcher%/*}/job_arguments.sh"

# On a node, this script runs again for one task of the array.
if [[ -n ${RUN_SLURM_STATUS_DIR:-} ]]; then
  status_dir=$RUN_SLURM_STATUS_DIR
  unset RUN_SLURM_STATUS_DIR
  set +u
  # shellcheck source=/dev/null
  if [[ -f path.sh ]]; then . ./path.sh; fi
  run_job "$SLURM_ARRAY_TASK_ID" && touch "$status_dir/$SLURM_ARRAY_TASK_ID"
  exit
fi

command -v sbatch >/dev/null || launcher_usage "sbatch is not on the PATH"
config=conf/slurm.conf options=() given=()
for ((i = 0; i < ${#other_options[@]}; i += 2)); do
  if [[ ${other_options[i]} == --config ]]; then
    config=${other_options[i + 1]}
    [[ -f $config ]] || launcher_usage "--config $config: no such file"
  else
    given+=("${other_options[@]:i:2}")
  fi
done
if [[ -f $config ]]; then
  while read -r name value || [[ -n $name ]]; do
    if [[ $name == -* ]]; then options+=("$name${value:+=$value}"); fi
  done < <(sed 's/[[:space:]]#.*//; s/\r$//' <"$config")
fi
options+=(${given[@]+"${given[@]}"} ${mem:+"--mem=$mem"})
options+=(${num_threads:+"--cpus-per-task=$num_threads"})
if [[ ${gpu:-0} != 0 ]]; then options+=("--gres=gpu:$gpu"); fi

# The nodes report back through a folder beside the logs, which they all can reach.
log_dir=$(dirname -- "$(for_job "$log_pattern" "$first_job")")
mkdir -p -- "$log_dir" && status_dir=$(mktemp -d -- "$log_dir/slurm.XXXXXX") || exit 1
status_dir=$(realpath -- "$status_dir")
name=$(basename -- "$log_pattern" .log).${status_dir##*.}
trap 'rm -rf -- "$status_dir"' EXIT
trap 'scancel --name "$name"; exit 1' INT TERM
{
  echo '#!/usr/bin/env bash'
  printf 'RUN_SLURM_STATUS_DIR=%q exec' "$status_dir"
  printf ' %q' bash "$launcher" "${arguments[@]}"
} >"$status_dir/job.sh"

sbatch --wait --quiet --job-name="$name" --output="${status_dir//%/%%}/%a.out" "${options[@]}" \
  --array="$first_job-$last_job${max_jobs_run:+%$max_jobs_run}" "$status_dir/job.sh" &
wait $! && patience=30 || patience=0

for ((job = first_job; job <= last_job; job++)); do
  # A network file system may show a finished job's files late.
  while [[ ! -e $status_dir/$job ]] && ((patience-- > 0)); do sleep 1; done
  # What Slurm itself said, such as a time limit or a lack of memory, belongs in the log.
  if [[ -s $status_dir/$job.out ]]; then
    cat -- "$status_dir/$job.out" >>"$(for_job "$log_pattern" "$job")"
  fi
done
report_failures "$status_dir"
