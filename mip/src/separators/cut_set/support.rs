//! A network as the point uses it: the arcs that carry flow or are partly open.

use billhook_shared::tolerance::FEASIBILITY;

use super::network::Network;
use crate::separators::round::Round;

/// An end that is `None` lies outside the network.
#[derive(Clone, Copy)]
pub(super) struct Flow {
    pub tail: Option<usize>,
    pub head: Option<usize>,
    pub amount: f64,
    /// Its indicator's value, or 1 if it has none.
    pub openness: f64,
}

pub(super) struct Support {
    pub flows: Vec<Flow>,
    /// For each node, what has to flow in. It is negative for a supply.
    pub demands: Vec<f64>,
    /// For each node, the flows that enter it and those that leave it.
    pub entering: Vec<Vec<usize>>,
    pub leaving: Vec<Vec<usize>>,
}

impl Support {
    /// The rows do not say which way the arcs point. A `direction` of -1 turns them all round.
    pub fn new(network: &Network, direction: f64, round: &mut Round) -> Self {
        let count = network.nodes.len();
        let demands = network.nodes.iter().map(|node| {
            let equation = round.equations[node.row];
            direction * node.weight * equation.sign * equation.limit
        });
        let mut support = Self {
            flows: Vec::new(),
            demands: demands.collect(),
            entering: vec![Vec::new(); count],
            leaving: vec![Vec::new(); count],
        };
        for arc in &network.arcs {
            let amount = round.point.values[arc.column];
            let openness = round
                .indicator_of(arc.column)
                .map(|j| round.point.values[j].min(1.0));
            if amount > FEASIBILITY || openness.is_some_and(|openness| openness > FEASIBILITY) {
                let [tail, head] = if direction > 0.0 {
                    [arc.tail, arc.head]
                } else {
                    [arc.head, arc.tail]
                };
                support.push(Flow {
                    tail,
                    head,
                    amount,
                    openness: openness.unwrap_or(1.0),
                });
            }
        }
        // What the arcs do not bring comes from the row's slack or its other columns.
        for node in 0..count {
            let total = |flows: &[usize]| {
                flows
                    .iter()
                    .map(|&at| support.flows[at].amount)
                    .sum::<f64>()
            };
            let amount = support.demands[node] - total(&support.entering[node])
                + total(&support.leaving[node]);
            if amount > FEASIBILITY {
                support.push(Flow {
                    tail: None,
                    head: Some(node),
                    amount,
                    openness: 1.0,
                });
            }
        }
        round.work += network.arcs.len() + count;
        support
    }

    fn push(&mut self, flow: Flow) {
        if let Some(head) = flow.head {
            self.entering[head].push(self.flows.len());
        }
        if let Some(tail) = flow.tail {
            self.leaving[tail].push(self.flows.len());
        }
        self.flows.push(flow);
    }
}
