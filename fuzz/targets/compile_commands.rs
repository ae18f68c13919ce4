#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| yard_fuzz::compile_commands(bytes));
