#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| yard_fuzz::formatter(text));
