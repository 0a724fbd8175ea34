#![no_main]

// Every reader gets every input, since users hand any file to any of them.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    billhook_fuzz::tables(bytes);
    billhook_fuzz::instances(bytes);
    billhook_fuzz::solutions(bytes);
});
