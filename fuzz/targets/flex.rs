#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| yard_fuzz::scanner(yard_gen::Format::Bison, text));
