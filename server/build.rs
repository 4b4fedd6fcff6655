//! A release build embeds the console's assets, so it must be redone when cargo-leptos changes them.

fn main() {
    let embeds = std::env::var_os("CARGO_CFG_DEBUG_ASSERTIONS").is_none();
    println!("cargo::rerun-if-changed={}", if embeds { "../target/site" } else { "build.rs" });
}
