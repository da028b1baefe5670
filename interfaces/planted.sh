# shellcheck shell=bash disable=SC2154 # .ci/interfaces sources this.
# Shows that the checks can fail. Breaks and harmless changes are planted in a copy of the source,
# and then exactly the broken names must be reported.

copy=$out/planted
rm -rf "$copy"
mkdir "$copy"
cp -r Cargo.* README.md src include bindings cli testkit samples "$copy"
expected=()

# change PATH SED_SCRIPT edits that file of the copy, or all the files in that folder.
change() {
  local files before
  mapfile -t files < <(find "$copy/$1" -type f)
  before=$(cksum "${files[@]}")
  sed -Ei "$2" "${files[@]}"
  [[ $(cksum "${files[@]}") != "$before" ]] || fail "this changes nothing: $2"
}

# breaks NAME PATH SED_SCRIPT
breaks() {
  expected+=("$1")
  change "${@:2}"
}

verdict() {
  step "Interfaces: the check of $1 notices ${#expected[@]} breaks, and allows additions"
  list "$1" "$copy"
  diff <(printf '%s\n' "${expected[@]}" | sort -u) <(awk -F': ' '{print $1}' <<<"$lost" | sort -u) ||
    fail "the names after < went unnoticed, and those after > are not broken"
  expected=()
}

# rustdoc does not compile the bodies of functions, so they need not follow.
breaks flow::FlowKey::protocol_name src/flow 's/pub (const )?fn protocol_name/fn protocol_name/'
breaks sketch::Builder::top_k src/sketch 's/(pub fn top_k\(mut self, \w+): u32/\1: u64/'
breaks flow::Burst::new src/flow/burst.rs 's/pub const fn new/pub fn new/'
breaks snapshot::Header.len src/snapshot 's/pub len: u64/pub len: u32/'
breaks snapshot::Kind::Ranges src/snapshot 's/Ranges = 3/Ranges = 99/'
breaks flow::FlowKey src/flow 's/^pub enum FlowKey \{/& Other,/'
breaks 'ingest::Bulk<'\''a>' src/ingest 's/^pub struct Bulk<.a> \{/& pinned: std::marker::PhantomPinned,/'
breaks TinyTable src/lib.rs 's/^pub use tinytable::TinyTable/pub(crate) use tinytable::TinyTable/'
change src/error.rs 's/^pub struct BurstError \{/& pub added: u8,/'
change src/flow 's/pub fn from_bytes/pub const fn from_bytes/'
change src/lib.rs '$ a impl Sketch { pub fn added(&self) {} }'
verdict rust

cpp=bindings/cpp
breaks 'ranges::quantile' $cpp 's/ quantile\(double/ percentile(double/'
breaks 'ranges::sum' $cpp 's/( sum\(.*\)) const/\1/'
breaks 'pools::set' $cpp 's/( set\(uint64_t at, uint64_t count\)) noexcept/\1/'
breaks 'tinytable<Key>::fetch_add' $cpp 's/( fetch_add\(const Key &key, uint64_t weight) = 1/\1 = 0/'
# An overload in a derived class hides the inherited member.
breaks 'pools::clear' $cpp 's/^struct pools : .*\{$/& void clear(int);/'
breaks 'entry<Key>' $cpp 's/^  uint64_t count, at_least;/& int added;/'
change $cpp 's/( get_signed\(const Key &key)\)/\1, int added = 0)/'
change $cpp 's/\bindexed\b/numbered/g'
verdict cpp

go=bindings/go
breaks Sketch.GetSigned $go 's/\) GetSigned\(/) Signed(/'
breaks HistogramStats.Keys $go '/^type HistogramStats struct/,/^\}/ s/^(\sKeys\s+)uint64/\1int/'
breaks LinkLinuxSLL2 $go 's/C\.FLOWTALLY_LINK_LINUX_SLL2\b/277/'
breaks BulkConfig $go 's/^type BulkConfig struct \{/& Added []int;/'
change $go 's/^type SketchConfig struct \{/& Added int;/'
change $go 's/\bremovable\b/subtracting/g'
verdict go

# Building the command again would take a minute, so its output is changed instead.
printf '%s\n' '#!/bin/bash' 'set -o pipefail' "${command@Q} \"\$@\" | sed -Ef \"\$0.sed\"" >"$copy/command"
chmod +x "$copy/command"
command=$copy/command
cat >"$command.sed" <<'SED'
s/--plot </--draw </
s/--max-error <\w+>/--max-error/
s/^(src,dst,sport,dport,proto),packets,bytes$/\1,bytes,packets/
s/"bits_per_flow": ([^,]*)/"bits_per_flow": "\1"/
s/^Options:/&\n      --added <N>/
SED
expected=(flows{,' --by bytes'} compare{,' --by bytes',' --plot',' --max-error'})
verdict command
