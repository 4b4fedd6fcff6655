# Installs what a build needs, outside the checkout. Sourced from the repository's root.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/whocan
export PATH=$cache/tools/bin:$PWD/node_modules/.bin:$PATH

wasm_target=wasm32-unknown-unknown
# The newest that Rust 1.95 can build.
cargo_leptos_version=0.3.10

say() { printf '\n==> %s\n' "$*" >&2; }

fail() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

has() { command -v "$1" >/dev/null; }

has_wasm_target() {
  compgen -G "$(rustc --print target-libdir --target $wasm_target 2>/dev/null)/libstd-*.rlib" >/dev/null
}

install_wasm_target() {
  has cargo || fail 'Rust is missing. Get it from https://rustup.rs.'
  has_wasm_target && return
  has rustup || fail "This Rust has no $wasm_target target, and there is no rustup to add it."
  if ! (rustup toolchain list | grep '^debian' >/dev/null && RUSTUP_TOOLCHAIN=debian has_wasm_target); then
    say "Adding the $wasm_target target"
    rustup target add $wasm_target && return
    say "rustup cannot add it, so using Debian's Rust instead"
    scripts/setup/debian-toolchain
  fi
  export RUSTUP_TOOLCHAIN=debian
}

# Debug builds of the two tools install several times faster, and run fast enough.
install_cargo_leptos() {
  if [[ $(cargo-leptos --version 2>/dev/null) != *" $cargo_leptos_version" ]]; then
    say "Installing cargo-leptos $cargo_leptos_version (once; about ten minutes)"
    CARGO_PROFILE_DEV_DEBUG=false cargo install cargo-leptos --version $cargo_leptos_version \
      --locked --features no_downloads --debug --force --root "$cache/tools"
  fi
}

install_wasm_bindgen() {
  local locked
  locked=$(sed -n '/^name = "wasm-bindgen"$/{n;s/version = "\(.*\)"/\1/p;}' Cargo.lock)
  if [[ $(wasm-bindgen --version 2>/dev/null) != "wasm-bindgen $locked" ]]; then
    say "Installing wasm-bindgen $locked"
    CARGO_PROFILE_DEV_DEBUG=false CARGO_PROFILE_DEV_OPT_LEVEL=1 cargo install wasm-bindgen-cli \
      --version "$locked" --bin wasm-bindgen --debug --force --root "$cache/tools"
  fi
}

install_node_packages() {
  has npm || fail 'Node is missing. Get version 20 or later from https://nodejs.org.'
  if ! cmp -s package-lock.json node_modules/.installed; then
    say 'Installing npm packages'
    npm ci --ignore-scripts --no-audit --no-fund
    cp package-lock.json node_modules/.installed
  fi
  local font=node_modules/@fontsource-variable/inter
  mkdir -p style/assets
  cp $font/files/inter-latin-wght-normal.woff2 style/assets/inter.woff2
  cp $font/LICENSE style/assets/inter-license.txt
}

install_build_tools() {
  install_wasm_target
  install_cargo_leptos
  install_wasm_bindgen
  install_node_packages
}

can_use_apt() { has apt-get && [[ $(id -u) == 0 ]]; }

apt_install() {
  say "Installing $*"
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

# Leaves WHOCAN_TEST_CHROMIUM unset when Playwright is to use a browser of its own.
install_browser() {
  [[ -n ${WHOCAN_TEST_CHROMIUM:-} ]] && return
  local name
  for name in chromium chromium-browser google-chrome; do
    if has $name; then
      WHOCAN_TEST_CHROMIUM=$(command -v $name)
      export WHOCAN_TEST_CHROMIUM
      return
    fi
  done
  if can_use_apt && grep -qs '^ID=debian' /etc/os-release; then
    apt_install chromium
    export WHOCAN_TEST_CHROMIUM=/usr/bin/chromium
  else
    playwright install chromium
  fi
}
