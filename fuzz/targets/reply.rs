#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| hyphen_fuzz::replies::reply(bytes));
