# shellcheck shell=bash source-path=SCRIPTDIR disable=SC2154 # lib.sh comes first.
# Sourced by the checks that use flowtally as another project would.
apt_install cmake make ninja-build pkg-config g++ git libpcap-dev
checkout=$PWD
capture=$FLOWTALLY_DATA/captures/many-protocols.pcap
expected=$FLOWTALLY_DATA/expected/many-protocols.pcap.csv

# Moves to $outside, a new folder that holds the consumer project and is removed at the end.
go_outside() {
  outside=$(mktemp -d)
  trap 'rm -rf "$outside"' EXIT
  cd "$outside" || exit
  cp -r "$checkout/cmake/consumer" .
  mkdir consumer/programs
  cp "$checkout/examples/top_flows.c" consumer/programs
}

# copy_sources DIR copies the checkout, and plants a call that panics inside the library.
copy_sources() {
  mkdir -p "$1"
  git -C "$checkout" ls-files -z --cached --others --exclude-standard |
    tar -C "$checkout" -c --null --ignore-failed-read --files-from=- | tar -x -C "$1"
  cat consumer/planted.rs >>"$1/src/lib.rs"
  echo 'int32_t flowtally_catches_a_panic(void);' >>"$1/include/flowtally.h"
  cp consumer/catches_a_panic.c consumer/programs
}

# Makes builds from source quick. They then test the recipes, and not the optimiser.
without_optimiser() {
  export CARGO_INCREMENTAL=0 CARGO_PROFILE_DEV_DEBUG=false
  export CARGO_PROFILE_{DEV,RELEASE}_OPT_LEVEL=0 CARGO_PROFILE_RELEASE_CODEGEN_UNITS=16
}

# consume NAME CMAKE_ARGUMENT... builds the consumer, and checks its ten heaviest flows.
consume() {
  step "A consumer of $1"
  env -u CMAKE_PREFIX_PATH cmake -S consumer -B "$1.build" --log-level=WARNING -DLIBRARIES=pcap "${@:2}"
  cmake --build "$1.build" --parallel 2
  "$1.build/from_cpp"
  local kind
  for kind in shared static; do
    diff <("$1.build/top_flows_$kind" "$capture" | awk '{print $1}') \
      <(tail -n +2 "$expected" | cut -d, -f7 | sort -nr | sed -n 1,10p)
  done
  [[ $(readelf -d "$1.build/top_flows_static") != *libflowtally* ]] || fail "not linked statically"
}

# check_command COMMAND... checks its table of every flow.
check_command() { diff <("$@" flows --format csv "$capture" | sort) <(sort "$expected"); }
