//! The checkpoint reader, also behind a checksum that matches.

#![no_main]

use billhook_coordinator::checkpoint::decode;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = decode(bytes);
    let body = &bytes[..bytes.len().saturating_sub(16)];
    let _ = decode(&[body, &xxhash_rust::xxh3::xxh3_128(body).to_le_bytes()].concat());
});
