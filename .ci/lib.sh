# shellcheck shell=bash
# Sourced by each check: strict mode, the checkout as the working directory, and shared steps.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

ci_dir=$PWD/target/ci
prefix=$ci_dir/prefix
# shellcheck disable=SC2034 # The checks use it.
warnings=(-Wall -Wextra -Werror)
export FLOWTALLY_DATA=${FLOWTALLY_DATA:-$PWD/../shared/data} FLOWTALLY_REQUIRE_DATA=1
mkdir -p "$ci_dir"

step() { printf '\n== %s\n' "$*"; }
fail() { echo "$0: $*" >&2; exit 1; }

# one_at_a_time NAME COMMAND... keeps checks that run side by side out of each other's way.
one_at_a_time() (
  exec {lock}>"$ci_dir/$1.lock"
  flock "$lock"
  "${@:2}"
)

# Installs those of the Debian packages that are missing.
apt_install() {
  local package missing=()
  for package; do
    [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  one_at_a_time apt fetch_packages "${missing[@]}"
}

fetch_packages() {
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=600 install -qqy --no-install-recommends "$@"
}

# Installs the release build in $prefix, where the tools will find it. Only the first call is slow.
install_flowtally() {
  apt_install cmake make pkg-config
  one_at_a_time install build_and_install
  export CMAKE_PREFIX_PATH=$prefix PKG_CONFIG_PATH=$prefix/lib/pkgconfig
}

build_and_install() {
  cmake -S . -B "$ci_dir/build" --log-level=WARNING -DCMAKE_INSTALL_PREFIX="$prefix" \
    -DCMAKE_INSTALL_MESSAGE=NEVER -DFLOWTALLY_CARGO_TARGET_DIR="$PWD/target"
  cmake --build "$ci_dir/build"
  cmake --install "$ci_dir/build"
}

# code_blocks LANGUAGE FILE prints a Markdown file's blocks in that language.
code_blocks() { sed -n "/^\`\`\`$1\$/,/^\`\`\`\$/{/^\`\`\`/!p}" "$2"; }
