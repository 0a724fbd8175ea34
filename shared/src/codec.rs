//! The byte form of models, recipes and nodes: postcard, a compact and stable serde format.
//!
//! The bytes carry no field names. A type that reaches a checkpoint therefore keeps its fields and
//! their order, or the checkpoint format gets a new version.

use std::io::{self, BufWriter, Write};

use serde::{Serialize, de::DeserializeOwned};

/// The bytes of `value`.
pub fn encode<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    postcard::to_stdvec(value).expect("plain data always serialises into memory")
}

/// A hash of the bytes of `value`.
pub fn hash<T: Serialize + ?Sized>(value: &T) -> u128 {
    xxhash_rust::xxh3::xxh3_128(&encode(value))
}

/// Passes the bytes of `value` to `sink` piece by piece, so that they are never all in memory.
pub fn stream<T: Serialize>(
    value: &T,
    sink: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    /// Keeps the sink's error, which postcard would replace by one of its own.
    struct Pieces<F>(F, io::Result<()>);
    impl<F: FnMut(&[u8]) -> io::Result<()>> Write for Pieces<F> {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            if self.1.is_ok() {
                self.1 = self.0(bytes);
            }
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let mut pieces = Pieces(sink, Ok(()));
    postcard::to_io(value, BufWriter::with_capacity(1 << 16, &mut pieces))
        .map_err(io::Error::other)?
        .flush()?;
    pieces.1
}

/// The value that [`encode`] turned into `bytes`, or why they are not one.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    match postcard::take_from_bytes(bytes) {
        Ok((value, [])) => Ok(value),
        Ok((_, rest)) => Err(format!("{} bytes follow the end of the data", rest.len())),
        Err(error) => Err(format!("undecodable data: {error}")),
    }
}
