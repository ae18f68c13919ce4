#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| yard_fuzz::reader(yard_gen::Format::Ebnf, text));
