# Sourced after tools.sh.

# What `cargo leptos build --frontend-only` leaves in target/site. The tests do it by hand, since
# installing cargo-leptos takes ten minutes.
build_site() {
  local site=target/site
  cargo build --locked -p whocan-frontend --lib --target $wasm_target
  rm -rf $site
  mkdir -p $site/pkg
  cp style/assets/* $site
  wasm-bindgen --target web --no-typescript --out-dir $site/pkg --out-name whocan \
    "${CARGO_TARGET_DIR:-target}/$wasm_target/debug/whocan_frontend.wasm"
  mv $site/pkg/whocan_bg.wasm $site/pkg/whocan.wasm
  tailwindcss --input style/main.css --output $site/pkg/whocan.css
}

# The styles that are kept in the repository for `cargo install`, which has no Tailwind and no font.
plain_styles() {
  tailwindcss --input style/main.css --minify 2>/dev/null | sed 's/@font-face{[^}]*}//'
}
