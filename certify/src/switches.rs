//! The techniques that can prove their steps, each under the switch of its ordinary plug-in. All
//! others are off in the search for a certificate.

use billhook_shared::{Options, parameter::Parameter};

#[derive(Clone, Copy)]
pub(crate) struct Switches {
    pub propagation: bool,
    pub reduced_costs: bool,
    pub dual_proofs: bool,
    pub probing: bool,
    pub gomory: bool,
    pub mir: bool,
    pub cover: bool,
    pub zero_half: bool,
    pub clique: bool,
}

impl Switches {
    pub fn new(options: &Options) -> Self {
        let is_on = |name| Parameter::switch(name, true, "").get(options);
        Self {
            propagation: is_on("propagating.linear.enabled"),
            reduced_costs: is_on("propagating.reduced_costs.enabled"),
            dual_proofs: is_on("propagating.dual_proofs.enabled"),
            probing: is_on("propagating.probing.enabled"),
            gomory: is_on("separating.gomory.enabled"),
            mir: is_on("separating.mir.enabled"),
            cover: is_on("separating.cover.enabled"),
            zero_half: is_on("separating.zero_half.enabled"),
            clique: is_on("separating.clique.enabled"),
        }
    }
}
