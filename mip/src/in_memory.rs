//! An instance from a model that a program has built.

use billhook_formats::LinearModel;
use billhook_search::Tolerances;
use billhook_shared::{InputError, Instance, Options};

use super::{Mip, instance::MipInstance};

impl Mip {
    /// The instance that `model` states, or why it states none.
    pub fn instance(model: LinearModel) -> Result<Box<dyn Instance>, InputError> {
        Ok(Box::new(MipInstance::new(
            model.validated()?,
            Tolerances::new(&Options::default()),
        )))
    }
}
