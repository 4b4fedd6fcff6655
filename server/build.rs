//! Prepares the folder of the console's assets, which cargo-leptos fills.

const SITE: &str = "../target/site";

fn main() -> std::io::Result<()> {
    // rust-embed needs the folder even when plain cargo runs first.
    std::fs::create_dir_all(SITE)?;
    let embeds = std::env::var_os("CARGO_CFG_DEBUG_ASSERTIONS").is_none();
    println!("cargo::rerun-if-changed={}", if embeds { SITE } else { "build.rs" });
    Ok(())
}
