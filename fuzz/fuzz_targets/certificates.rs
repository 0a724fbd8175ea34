#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| billhook_fuzz::certificates(bytes));
