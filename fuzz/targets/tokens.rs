#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| drop(hyphen_service::Token::parse(bytes)));
