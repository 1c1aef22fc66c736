# shellcheck shell=bash disable=SC2154
# Sourced by run_slurm.sh: makes the array `sbatch` from the options and the config file.
# The file has the lines of Kaldi's slurm.pl (command, option, default), or sbatch's own options.

sbatch=(sbatch) site_options=() default_names=() default_values=()
# shellcheck disable=SC2016
declare -A rules=(
  ['mem=*']='--mem=$0' ['num-threads=*']='--cpus-per-task=$0'
  ['gpu=*']='--gres=gpu:$0' ['gpu=0']='' ['name=*']='--job-name=$0' ['num-nodes=*']='--nodes=$0'
)

# split_words TEXT [VALUE]: sets `words` as the shell splits TEXT. VALUE replaces $0, as mere text.
split_words() {
  local mark=@value@
  eval "words=(${1//\$0/$mark})" 2>/dev/null || launcher_usage "$config: cannot parse '$1'"
  words=("${words[@]//$mark/"${2-}"}")
}

read_config() {
  local first rest name value text
  while read -r first rest || [[ -n $first ]]; do
    read -r value text <<<"${rest#*=}"
    name=${rest%%=*}
    name=${name//_/-}
    case $first in
      '' | \#*) ;;
      command) split_words "$rest" && sbatch=("${words[@]}") ;;
      option) rules[$name=$value]=$text ;;
      default) default_names+=("--$name") default_values+=("$value") ;;
      --*=*) site_options+=("$first${rest:+ $rest}") ;;
      --*) site_options+=("$first${rest:+=$rest}") ;;
      -*) site_options+=("$first" ${rest:+"$rest"}) ;;
      *) echo "${0##*/}: $config: passing over the line '$first${rest:+ $rest}'" >&2 ;;
    esac
  done < <(sed $'1s/^\xef\xbb\xbf//; s/[[:space:]]#.*//; s/\r$//' <"$config")
}

# translate NAME VALUE: adds what the rules make of an option, and fails if they do not know it.
translate() {
  local rule
  for rule in "${1#--}=$2" "${1#--}=*"; do
    if [[ -n $2 && -n ${rules[$rule]+known} ]]; then
      split_words "${rules[$rule]}" "$2" && sbatch+=("${words[@]}")
      return
    fi
  done
  return 1
}

config=conf/slurm.conf
for i in "${!option_names[@]}"; do
  if [[ ${option_names[i]} == --config ]]; then
    config=${option_values[i]}
    [[ -f $config ]] || launcher_usage "--config $config: no such file"
  fi
done
if [[ -f $config ]]; then read_config; fi

# sbatch obeys the last of two options, so the site's come first.
sbatch+=("${site_options[@]}")
for i in "${!default_names[@]}"; do
  if [[ " ${option_names[*]} " != *" ${default_names[i]} "* ]]; then
    translate "${default_names[i]}" "${default_values[i]}" ||
      sbatch+=("${default_names[i]}=${default_values[i]}")
  fi
done
for i in "${!option_names[@]}"; do
  name=${option_names[i]} value=${option_values[i]}
  case $name in
    --config | --quiet | -Q) ;; # a quiet sbatch would not give the job's id
    --array | -a* | --wrap) launcher_usage "$name: give the jobs as JOB=1:N LOG COMMAND..." ;;
    --*) translate "$name" "$value" || sbatch+=("$name${value:+=$value}") ;;
    *) sbatch+=("$name" ${value:+"$value"}) ;;
  esac
done
