//! MILP with a certificate, as a problem. Its one part is the file itself, which each worker reads
//! exactly.

use std::sync::Arc;

use billhook_mip::Mip;
use billhook_proof::ExactModel;
use billhook_shared::{
    Answer, Engine, Gap, InputError, Instance, Method, Model, Options, Part, Problem, Reduction,
    Sense, Settings, Source, Stop, Strategy, codec, number, summation::dot,
};
use serde_json::{Map, json};

use crate::{
    numbers::{approximate, exact, primitive_factor},
    search::CertifyingSearch,
};

/// A mixed-integer linear program whose search is to leave a proof.
#[derive(Clone, Copy, Debug)]
pub struct CertifiedMip;

impl Problem for CertifiedMip {
    fn name(&self) -> &'static str {
        "certified mip"
    }

    fn methods(&self) -> &'static [Method] {
        &[Method::Simplex]
    }

    fn read(&self, source: &Source, _: &Options) -> Result<Box<dyn Instance>, InputError> {
        Ok(Box::new(CertifiedInstance::read(source)?))
    }

    fn decode(&self, model: &[u8]) -> Result<Arc<dyn Model>, String> {
        let (extension, text): (String, String) = codec::decode(model)?;
        let source = Source::from_bytes(&format!("model.{extension}"), text);
        let file = source.and_then(|source| File::read(&source));
        Ok(Arc::new(file.map_err(|error| error.to_string())?))
    }
}

/// A file's model, exactly and as an ordinary instance.
struct File {
    exact: Arc<ExactModel>,
    /// It checks solutions.
    ordinary: Box<dyn Instance>,
}

impl File {
    fn read(source: &Source) -> Result<Self, InputError> {
        let exact = ExactModel::read(source)?;
        Ok(Self {
            ordinary: Mip::instance(exact.rounded.clone())?,
            exact: Arc::new(exact),
        })
    }

    fn answer(&self, values: &[f64]) -> Answer {
        let listed = self
            .exact
            .rounded
            .columns
            .iter()
            .zip(values)
            .filter(|pair| *pair.1 != 0.0);
        let values: Map<_, _> = listed
            .map(|(column, &value)| (column.name.clone(), number(value)))
            .collect();
        json!({ "values": values })
    }
}

/// The value of each column in a checked `answer`.
pub(crate) fn values(model: &ExactModel, answer: &Answer) -> Vec<f64> {
    let columns = model.rounded.columns.iter();
    columns
        .map(|column| {
            let value = answer["values"][&column.name].as_f64().unwrap_or(0.0);
            if column.is_integer {
                value.round()
            } else {
                value
            }
        })
        .collect()
}

impl Model for File {
    fn evaluate(&self, values: &[f64]) -> Result<f64, String> {
        let model = &self.exact.rounded;
        if values.len() != model.columns.len() {
            return Err("it has not one value for each column".to_owned());
        }
        self.ordinary.check(&self.answer(values))?;
        let costs = model
            .columns
            .iter()
            .map(|column| model.sense.apply(column.cost));
        Ok(dot(costs.zip(values.iter().copied())).value())
    }

    fn step(&self) -> f64 {
        let ExactModel {
            objective,
            is_integer,
            ..
        } = &*self.exact;
        if objective.is_zero()
            || objective
                .terms()
                .iter()
                .any(|term| !is_integer[term.0 as usize])
        {
            return 0.0;
        }
        // Bounds are rounded by it in floating point, which has to be exact.
        let step = exact(1.0) / primitive_factor(objective);
        let rounded = approximate(&step);
        if rounded.is_finite() && exact(rounded) == step {
            rounded
        } else {
            0.0
        }
    }

    fn strategies(&self, _: &Settings) -> Vec<Strategy> {
        vec![Strategy::new(Method::Simplex)]
    }

    fn engine(self: Arc<Self>, _: &Strategy, settings: &Settings) -> Engine {
        Engine::Search(Box::new(CertifyingSearch::new(
            Arc::clone(&self.exact),
            settings,
        )))
    }
}

/// An instance of [`CertifiedMip`].
pub struct CertifiedInstance {
    file: File,
    /// The file's extension and text.
    encoded: Vec<u8>,
}

impl CertifiedInstance {
    /// Reads `source`, or says why no certificate can be about it.
    pub fn read(source: &Source) -> Result<Self, InputError> {
        Ok(Self {
            file: File::read(source)?,
            encoded: codec::encode(&(source.extension(), source.text())),
        })
    }

    /// The model that certificates state.
    pub fn model(&self) -> &ExactModel {
        &self.file.exact
    }
}

impl Instance for CertifiedInstance {
    fn describe(&self) -> String {
        self.file.ordinary.describe()
    }

    fn sense(&self) -> Sense {
        self.file.ordinary.sense()
    }

    fn default_gap(&self) -> Gap {
        self.file.ordinary.default_gap()
    }

    fn identity(&self) -> Vec<u8> {
        self.encoded.clone()
    }

    fn reduce(&self, _: &Settings, start: Option<&Answer>, _: &Stop) -> Reduction {
        let mut part = Part::new(self.encoded.clone());
        part.solution = start
            .map(|answer| values(self.model(), answer))
            .filter(|values| self.file.evaluate(values).is_ok());
        let offset = self.sense().apply(self.model().rounded.constant);
        Reduction::new(vec![part], offset, Vec::new())
    }

    fn restore(&self, _: &[u8], parts: &[&[f64]]) -> Result<Answer, String> {
        Ok(self
            .file
            .answer(parts.first().ok_or("the part is missing")?))
    }

    fn check(&self, answer: &Answer) -> Result<f64, String> {
        self.file.ordinary.check(answer)
    }
}
