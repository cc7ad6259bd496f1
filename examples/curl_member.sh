#!/usr/bin/env bash
# A clearing member with no gRPC, which passes `vnclear certify`. It needs bash 4, curl and jq.
#
#     vnclear certify --command "bash examples/curl_member.sh"
#
# Its MT messages go through its `send` folder. What the folders do not carry goes over HTTP: tasks,
# the time, FIX and forms. To stay short it has the console's templates write its messages.
set -euo pipefail
shopt -s lastpipe
declare -A cash positions holdings booked sent plain
diary=() after=0 count=0 now="" in_delivery=""

api() {
  curl --silent --show-error --fail-with-body --noproxy '*' \
    ${VNCLEAR_CERTIFICATE:+--cacert "$VNCLEAR_CERTIFICATE"} \
    --header "Authorization: Bearer $VNCLEAR_TOKEN" "$VNCLEAR_CONSOLE_URL/api/$1" "${@:2}"
}

# fill TEMPLATE KEY=VALUE...
fill() {
  local pair keys=()
  for pair in "${@:2}"; do keys+=(--data-urlencode "$pair"); done
  api "templates/$1" --get "${keys[@]}"
}

by_http() {
  local text
  text=$(fill "$@")
  api messages --data-raw "$text" >/dev/null
}

# A file gets its .fin name only when it is whole.
put_in_folder() {
  local file
  printf -v file '%s/send/%06d' "$VNCLEAR_GATEWAY" $((++count))
  printf '%s' "$1" >"$file"
  mv "$file" "$file.fin"
}

# A file is taken a moment later, so the template's own reference may not be a new one.
by_folder() {
  local text reference=SH$((count + 1))
  text=$(fill "$@")
  sent[$reference]=${text/REF?????????/$reference}
  put_in_folder "${sent[$reference]}"
}

# The task's details are in `detail`.
take_task() {
  local account=${detail[account]:-} item
  local shares=("account=$account" "code=${detail[code]:-}" "units=${detail[units]:-}")
  case $1 in
    opening_balance)
      cash[$account]=${detail[cash]}
      for item in $(tr , ' ' <<<"${detail[positions]:-}"); do positions[$account ${item%:*}]=${item#*:}; done
      for item in $(tr , ' ' <<<"${detail[holdings]:-}"); do holdings[$account]=${item%:*}; done ;;
    open_account) by_folder "$1" "account=$account" "name=${detail[name]}" ;;
    close_account) by_folder "$1" "account=$account" ;;
    deposit | withdraw) by_folder "$1" "account=$account" "amount=${detail[amount]}" ;;
    withdraw_all) by_folder withdraw "account=$account" "amount=${cash[$account]}" ;;
    deposit_securities) by_folder block_securities "${shares[@]}"; by_folder "$1" "${shares[@]}" ;;
    withdraw_securities) by_folder "$1" "${shares[@]}"; by_folder release_securities "${shares[@]}" ;;
    request_report) by_folder "$1" "report=${detail[report]}" ;;
    sell_all)
      by_http order "account=$account" "contract=${detail[contract]}" side=sell \
        "price=${detail[price]}" "quantity=${positions[$account ${detail[contract]}]}" ;;
  esac
}

# Sets `value` to the rest of the line of `text` that starts so, up to any decimal comma.
field() {
  [[ $text =~ \ $1([^\ ,]*) ]] && value=${BASH_REMATCH[1]}
}

# Cash and positions are booked from advices, never from our own requests.
take_mt() {
  local value account units eligible
  if [[ $1 == MT9[01]0 ]] && field :72:IM//; then
    account=$value
    field ':32A:[0-9]{6}VND'
    [[ $1 == MT910 ]] || value=-$value
    cash[$account]=$((${cash[$account]:-0} + value))
  elif [[ $1 == MT518 ]]; then
    field :36B::CONF//UNIT/ && units=$value
    field :35B:/VN/ && value=${plain[$value]:-$value}
    [[ $text =~ REGI//([0-9A-Z]+).*REGI//([0-9A-Z]+) ]]
    for account in "${BASH_REMATCH[1]}" "${BASH_REMATCH[2]}"; do
      units=$((-units))
      [[ $account == VSDSVN06 ]] || positions[$account $value]=$((${positions[$account $value]:-0} + units))
    done
  elif field :77E:COLLAT && field :70D::EXPO//X; then
    field :97A::SAFE// && account=$value
    field :19B::RECA//VND && eligible=$value
    field :19B::TEXA//VND
    # Enough to bring the use of margin back under 80%.
    by_folder deposit "account=$account" "amount=$((value * 5 / 4 + 1 - eligible))"
  elif field :77E:COLLAT && field :70D::EXPO//2; then
    field :97A::SAFE// && account=$value
    field :19B::RECA//VND && eligible=$value
    field :19B::TEXA//VND
    # The 2025 rulebook's evening notice. Cash sent tonight would only be returned.
    ((value <= eligible)) || diary+=("$(day_after "$sent_at") 09:00|deposit account=$account amount=$((value - eligible))")
  elif field :12:621 || field :12:605; then
    field :20C::PREV// && take_report "$value"
  fi
}

# Prints the named columns of a report. Assumed: no cell holds a comma.
columns() {
  api "reports/$1" | tr -d '\r' | awk -F, -v wanted="$2" '
    NR == 1 { for (n = 1; n <= NF; n++) at[$n] = n; count = split(wanted, names, ","); next }
    { for (n = 1; n <= count; n++) printf "%s%s", $at[names[n]], n < count ? " " : "\n" }'
}

# Prints the next business day. A real system would know the holidays too.
day_after() {
  jq -rn --arg day "${1//-/}" '$day[:8] | strptime("%Y%m%d") | mktime
    | . + 86400 * (if strftime("%a") == "Fri" then 3 else 1 end) | strftime("%Y-%m-%d")'
}

take_report() {
  local account code name net long short day amount loss=0
  case $1 in
    # Since 2025 messages write VN30F2403 as 41I1E3000. Each morning's list gives both forms.
    *_Inst_Trade_*)
      columns "$1" code,name | while read -r code name; do plain[$code]=$name; done ;;
    *_Settlement_*)
      columns "$1" pay,receive | while read -r amount net; do loss=$((loss + amount - net)); done
      ((loss <= 0)) || diary+=("$(day_after "$1") 09:00|pay_settlement amount=$loss") ;;
    *_Position_*)
      columns "$1" account,code,net | while read -r account code net; do
        code=${plain[$code]:-$code}
        ((net == ${positions[$account $code]:-0})) ||
          by_http dispute "differences=$account $code: we have ${positions[$account $code]:-0}, you have $net"
      done ;;
    *_Physical_*)
      columns "$1" 'margin account,instrument,long,short' | while read -r account code long short; do
        in_delivery=${plain[$code]:-$code}
        ((long == 0)) || by_http proof_request "account=$account" "contract=$in_delivery" "amount=${long}000000000"
        ((short == 0)) || by_http delivery_list "account=$account" "contract=$in_delivery" \
          "bond=${holdings[$account]}" "held=${short}0000"
      done ;;
    *_Bond_*)
      columns "$1" 'settlement date,margin account,bond,pay quantity,pay value' |
        while read -r day account code net amount; do
          ((net == 0)) || diary+=("$day 09:00|lodge_bonds account=$account contract=$in_delivery bond=$code units=$net")
          ((amount == 0)) || diary+=("$day 09:00|pay_settlement amount=$amount")
        done ;;
  esac
}

# A line for each piece of mail, with its parts between tabs; and one for the time, if none is left.
read -r -d '' AS_LINES <<'JQ' || true
(.mail[] | [.sequence, .time, .type, .task.action // "\(.sender)/\(.reference)",
  (.task.details // {} | to_entries | map("\(.key)=\(.value)") | join(";")) + (.text // "" | gsub("\r?\n"; " "))]),
(select((.mail[-1].sequence // .last_sequence) == .last_sequence) | [.last_sequence, .now, "NOW"])
| join("\t")
JQ

while true; do
  api "mail?after=$after&wait=1" | jq -r "$AS_LINES" | while IFS=$'\t' read -r sequence sent_at type name text; do
    after=$sequence
    case $type in
      TASK)
        declare -A detail=()
        tr ';' '\n' <<<"$text" | while IFS='=' read -r key value; do detail[$key]=$value; done
        take_task "$name" ;;
      # A NAK means that nothing was done, so the message may go again: once, not for ever.
      NAK)
        [[ -z ${sent[${name#*/}]:-} ]] || put_in_folder "${sent[${name#*/}]}"
        sent[${name#*/}]="" ;;
      MT*)
        [[ -n ${booked[$type/$name]:-} ]] || take_mt "$type"
        booked[$type/$name]=yes ;;
      NOW) now=$sent_at ;;
    esac
  done
  for place in "${!diary[@]}"; do
    if [[ $now > ${diary[place]%|*} ]]; then
      read -ra words <<<"${diary[place]#*|}"
      unset "diary[place]"
      by_folder "${words[@]}"
    fi
  done
done
