#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| hyphen_fuzz::requests::request(bytes));
