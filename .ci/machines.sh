# shellcheck shell=bash disable=SC2034,SC2154 # lib.sh comes first, and the checks use what is set.
# Sourced by the checks of other machines. Their toolchains are Debian's, rustc included.

# use_machine aarch64|armv7|musl installs what that machine takes, and sets
#   target       Rust's name for it
#   cc           its C compiler
#   emulator     the words that run one of its programs here
#   debian_name  the architecture of its .deb, if it has one
#   its_rust     the environment in which Cargo builds for it
use_machine() {
  its_rust=(RUSTC=/usr/bin/rustc CARGO_INCREMENTAL=0 CARGO_PROFILE_DEV_DEBUG=false)
  case $1 in
    aarch64) use_arm aarch64-unknown-linux-gnu aarch64 arm64 neoverse-n1 ;;
    armv7) use_arm armv7-unknown-linux-gnueabihf arm armhf cortex-a9 ;;
    musl) use_musl ;;
    *) fail "the machines are aarch64, armv7 and musl, not $1" ;;
  esac
}

# cargo_for_machine SUBCOMMAND ARGUMENT...
cargo_for_machine() {
  local setting=CARGO_TARGET_${target^^}
  env "${its_rust[@]}" "${setting//-/_}_LINKER=$cc" "${setting//-/_}_RUNNER=${emulator[*]}" \
    cargo "$1" --locked --target "$target" "${@:2}"
}

# use_arm RUST_TARGET GNU_NAME DEBIAN_NAME QEMU_CPU
use_arm() {
  local triple=$2-linux-${1##*-}
  target=$1 cc=$triple-gcc debian_name=$3 emulator=("qemu-$2" -cpu "$4")
  one_at_a_time apt dpkg --add-architecture "$3"
  apt_install rustc-web "libstd-rust-web-dev:$3" "gcc-$triple" "libc6-dev-$3-cross" qemu-user
}

use_musl() {
  target=x86_64-unknown-linux-musl cc=musl-gcc debian_name='' emulator=(env)
  apt_install rustc-web rust-web-src musl-tools
  local sysroot
  sysroot=$ci_dir/musl-rust-$(/usr/bin/rustc --version | cut -d' ' -f2)
  [[ -d $sysroot ]] || one_at_a_time musl build_rust_for_musl "$sysroot"
  its_rust+=(RUSTFLAGS="--sysroot=$sysroot")
}

# Debian has no standard library for musl, so this builds one from Debian's source, and lays it out
# as `rustup target add` does: with musl's own files and LLVM's unwinder in self-contained/.
build_rust_for_musl() {
  local work=$1.work
  local lib=$work/sysroot/lib/rustlib/$target/lib
  mkdir -p "$lib/self-contained"
  cd "$work" || exit
  printf '%s\n' 'package = { name = "empty", edition = "2024" }' 'lib = { path = "empty.rs" }' \
    '[workspace]' >Cargo.toml
  touch empty.rs
  RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 CARGO_PROFILE_RELEASE_OPT_LEVEL=1 cargo build --release \
    --target "$target" --target-dir target -Zbuild-std=std,panic_unwind,panic_abort
  cp target/"$target"/release/deps/*.{rlib,rmeta} "$lib"
  cp /usr/lib/x86_64-linux-musl/{*crt*.o,libc.a} "$(gcc -print-file-name=)"/crt*.o \
    "$lib/self-contained"

  # Installing the package would remove libunwind-dev. It is built for glibc, of whose own calls it
  # makes one: to print its last words.
  apt-get download -qq libunwind-14-dev
  dpkg-deb --extract libunwind-14-dev_*.deb unwinder
  objcopy --redefine-sym __fprintf_chk=abort unwinder/usr/lib/llvm-14/lib/libunwind.a \
    "$lib/self-contained/libunwind.a"
  mv sysroot "$1"
  rm -rf "$work"
}

# Reads `[--all] [MACHINE]` into $all, which is true or false, and $machine.
read_arguments() {
  all=false machine=aarch64
  local argument
  for argument; do
    if [[ $argument == --all ]]; then all=true; else machine=$argument; fi
  done
}
