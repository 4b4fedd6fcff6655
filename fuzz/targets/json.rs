#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| whocan_fuzz::read(bytes, whocan_model::Language::Json));
