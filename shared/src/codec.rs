//! The byte form of models, nodes and checkpoints: postcard, a compact and stable serde format.
//!
//! The bytes carry no field names. A type that reaches a checkpoint therefore keeps its fields and
//! their order, or the checkpoint format gets a new version.

use serde::{Serialize, de::DeserializeOwned};

/// The bytes of `value`.
pub fn encode<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    postcard::to_stdvec(value).expect("plain data always serialises into memory")
}

/// The value that [`encode`] turned into `bytes`, or why they are not one.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    match postcard::take_from_bytes(bytes) {
        Ok((value, [])) => Ok(value),
        Ok((_, rest)) => Err(format!("{} bytes follow the end of the data", rest.len())),
        Err(error) => Err(format!("undecodable data: {error}")),
    }
}
