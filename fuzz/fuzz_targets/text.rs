//! Unpacking and decoding.

#![no_main]

use billhook_shared::Source;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(source) = Source::from_bytes("fuzz", bytes) {
        assert!(!source.text().contains(['\r', '\0']));
    }
});
