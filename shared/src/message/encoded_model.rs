//! A model as messages carry it.

use std::{
    fmt,
    sync::{Arc, OnceLock},
};

use serde::{Deserialize, Serialize};

use crate::Model;

/// A model's bytes, and the model itself once someone has decoded them.
///
/// Clones share both. Only the bytes go on the wire, so each process decodes a model once, and
/// workers that are threads of the coordinator's process use the coordinator's own.
#[derive(Clone, Serialize, Deserialize)]
pub struct EncodedModel {
    bytes: Arc<Vec<u8>>,
    #[serde(skip)]
    decoded: Arc<OnceLock<Arc<dyn Model>>>,
}

impl EncodedModel {
    /// The model that `bytes` encode.
    pub fn new(bytes: Vec<u8>) -> Self {
        Self {
            bytes: Arc::new(bytes),
            decoded: Arc::default(),
        }
    }

    /// Its encoding.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The model. `decode` is called only if no clone has been decoded yet.
    pub fn decode_with(
        &self,
        decode: impl FnOnce(&[u8]) -> Result<Arc<dyn Model>, String>,
    ) -> Result<Arc<dyn Model>, String> {
        if let Some(model) = self.decoded.get() {
            return Ok(Arc::clone(model));
        }
        let model = decode(&self.bytes)?;
        Ok(Arc::clone(self.decoded.get_or_init(|| model)))
    }
}

impl PartialEq for EncodedModel {
    fn eq(&self, other: &Self) -> bool {
        self.bytes == other.bytes
    }
}

impl fmt::Debug for EncodedModel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "a model of {} bytes", self.bytes.len())
    }
}
