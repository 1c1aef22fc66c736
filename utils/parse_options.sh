# shellcheck shell=bash
# Sourced after a script's defaults: sets them from "--name value" and leaves the rest in "$@".
# Dashes and underscores are alike, and a setting that is true or false stays so.
# --config FILE holds shell assignments, and the command line wins. --help prints $help_message.

usage_error() {
  echo "${0##*/}: $1. See ${0##*/} --help." >&2
  exit 2
}

_options_names=() _options_values=() _options_configs=() _options_booleans=()
for _options_name in $(compgen -v); do
  case $_options_name=${!_options_name-} in
    [a-z]*=true | [a-z]*=false) _options_booleans+=("$_options_name") ;;
  esac
done

while (($# > 0)); do
  case $1 in
    -h | --help) echo "${help_message:-No help.}" && exit 0 ;;
    --) shift && break ;;
    --*=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" ;;
    --*) ;;
    *) break ;;
  esac
  _options_name=${1#--}
  _options_name=${_options_name//-/_}
  if [[ $_options_name != config ]]; then
    [[ $_options_name =~ ^[a-z][a-z0-9_]*$ && ${!_options_name+set} ]] ||
      usage_error "no option $1"
  fi
  (($# > 1)) || usage_error "$1 needs a value"
  if [[ $_options_name == config && -n $2 ]]; then _options_configs+=("$2"); fi
  _options_names+=("$_options_name")
  _options_values+=("$2")
  shift 2
done

for _options_config in ${_options_configs[@]+"${_options_configs[@]}"}; do
  [[ -f $_options_config ]] || usage_error "--config $_options_config: no such file"
  # A file saved on Windows has a byte-order mark and carriage returns.
  eval "$(sed $'1s/^\xef\xbb\xbf//; s/\r$//' <"$_options_config")"
done
for ((_options_index = 0; _options_index < ${#_options_names[@]}; _options_index++)); do
  printf -v "${_options_names[_options_index]}" %s "${_options_values[_options_index]}"
done
for _options_name in ${_options_booleans[@]+"${_options_booleans[@]}"}; do
  [[ ${!_options_name} == true || ${!_options_name} == false ]] ||
    usage_error "--${_options_name//_/-} is true or false, not '${!_options_name}'"
done
unset -v "${!_options_@}"
