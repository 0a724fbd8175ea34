//! Hands a binary quadratic model without constraints to the QUBO solver, which is far stronger on
//! it than a search of its linearisation.

use std::{fmt::Write, sync::Arc};

use billhook_formats::LinearModel;
use billhook_mip::MipInstance;
use billhook_problems::maxcut::Qubo;
use billhook_shared::{
    Answer, Gap, Instance, Options, Problem, Reduction, Sense, Settings, Source, Stop,
};
use serde_json::json;

/// A model whose parts are those of a QUBO. Its answers are still the model's own.
pub(super) struct AsQubo {
    own: Arc<dyn Instance>,
    qubo: Box<dyn Instance>,
    /// The objective's constant, as a minimum.
    constant: f64,
}

fn is_qubo(model: &LinearModel) -> bool {
    !model.products.is_empty()
        && model.rows.is_empty()
        && model.indicators.is_empty()
        && model.sets.is_empty()
        && (model.columns.iter()).all(|one| one.is_integer && one.lower == 0.0 && one.upper == 1.0)
}

impl AsQubo {
    /// `None` unless `instance` is such a model.
    pub fn new(instance: &Arc<dyn Instance>) -> Option<Self> {
        let model = Some(MipInstance::of(&**instance)?.model()).filter(|model| is_qubo(model))?;
        let linear = (0..)
            .zip(&model.columns)
            .map(|(j, column)| ([j, j], column.cost));
        // The format counts an entry off the diagonal twice.
        let products = model
            .products
            .iter()
            .map(|product| (product.columns, product.cost / 2.0));
        let width = model.columns.len();
        let mut text = format!("{width} {}\n", width + model.products.len());
        for ([first, second], cost) in linear.chain(products) {
            let _ = writeln!(
                text,
                "{} {} {:?}",
                first + 1,
                second + 1,
                model.sense.apply(cost)
            );
        }
        let source = Source::from_bytes("objective.qubo", text).ok()?;
        Some(Self {
            // What the QUBO reader refuses, such as huge costs, can still be linearised.
            qubo: Qubo.read(&source, &Options::default()).ok()?,
            own: Arc::clone(instance),
            constant: model.sense.apply(model.constant),
        })
    }

    fn translate(&self, answer: &Answer) -> Option<Answer> {
        let columns = &MipInstance::of(&*self.own)?.model().columns;
        let entry = |one: &Answer| {
            let column = columns.get(one.as_u64()?.checked_sub(1)? as usize)?;
            Some((column.name.clone(), json!(1)))
        };
        let values: Option<serde_json::Map<_, _>> =
            answer["ones"].as_array()?.iter().map(entry).collect();
        Some(json!({"values": values?}))
    }
}

impl Instance for AsQubo {
    fn describe(&self) -> String {
        self.own.describe()
    }

    fn sense(&self) -> Sense {
        self.own.sense()
    }

    fn default_gap(&self) -> Gap {
        self.own.default_gap()
    }

    fn identity(&self) -> Vec<u8> {
        self.own.identity()
    }

    fn reduce(&self, settings: &Settings, _start: Option<&Answer>, stop: &Stop) -> Reduction {
        let mut reduction = self.qubo.reduce(settings, None, stop);
        reduction.offset += self.constant;
        reduction.known = reduction.known.and_then(|known| self.translate(&known));
        reduction
    }

    fn check_recipe(&self, recipe: &[u8]) -> Result<(), String> {
        self.qubo.check_recipe(recipe)
    }

    fn restore(&self, recipe: &[u8], parts: &[&[f64]]) -> Result<Answer, String> {
        (self.translate(&self.qubo.restore(recipe, parts)?))
            .ok_or_else(|| "the QUBO's solution names a column that the model lacks".to_owned())
    }

    fn check(&self, answer: &Answer) -> Result<f64, String> {
        self.own.check(answer)
    }
}
