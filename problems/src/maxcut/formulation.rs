//! The integer program: `x_e` says whether edge `e` is cut, and every cycle is cut an even number
//! of times.

use std::sync::Arc;

use billhook_shared::{
    Columns, Context, Cut, Domain, Formulation, Method, Oracle, Point, Settings, Tuning,
    tolerance::{INTEGRALITY, fractionality},
};

use super::{
    graph::Graph,
    heuristics::Heuristics,
    parity::Ties,
    projection,
    rooted::RootedOracle,
    separate::{self, Separator},
    solution,
};

/// Branching considers this many edges.
const CANDIDATES: usize = 12;

pub(super) struct CycleFormulation {
    graph: Arc<Graph>,
    root: Option<u32>,
    method: Method,
    separator: Separator,
    heuristics: Heuristics,
}

impl CycleFormulation {
    pub fn new(graph: Arc<Graph>, root: Option<u32>, method: Method, settings: &Settings) -> Self {
        let separator =
            Separator::new(Arc::clone(&graph), !settings.relaxation_only, settings.seed);
        Self {
            separator,
            heuristics: Heuristics::new(Arc::clone(&graph), settings.seed),
            graph,
            root,
            method,
        }
    }

    /// The ties that the edges with a `value` make, unless they contradict each other.
    fn ties(&self, value: impl Fn(usize) -> Option<bool>) -> Option<Ties> {
        let mut ties = Ties::new(self.graph.vertices());
        let mut edges = self.graph.edges().iter().enumerate();
        edges
            .all(|(edge, &(u, v, _))| {
                value(edge).is_none_or(|is_cut| ties.tie(u, v, is_cut) != Some(!is_cut))
            })
            .then_some(ties)
    }

    fn fixed_ties(&self, domain: &Domain) -> Option<Ties> {
        self.ties(|edge| domain.is_fixed(edge).then(|| domain.lower()[edge] == 1.0))
    }
}

impl Formulation for CycleFormulation {
    fn columns(&self) -> Columns {
        Columns::binary(self.graph.edges().iter().map(|edge| -edge.2).collect())
    }

    fn oracle(&self) -> Option<Box<dyn Oracle>> {
        Some(Box::new(RootedOracle::new(
            Arc::clone(&self.graph),
            self.root?,
        )))
    }

    fn project(&mut self, point: &mut [f64], context: &Context) -> bool {
        projection::project(&self.graph, &mut self.separator, point, context)
    }

    fn families(&self) -> &'static [&'static str] {
        separate::FAMILIES
    }

    fn tuning(&self) -> Tuning {
        let mut tuning = Tuning::default();
        // Simplex pays for each row far more than the first-order methods do.
        tuning.cuts_per_round =
            self.graph.edges().len() / if self.method == Method::Simplex { 2 } else { 1 } + 100;
        tuning.enough_from_pool = tuning.cuts_per_round / 2;
        (
            tuning.root_steps,
            tuning.root_tailing,
            tuning.strong_candidates,
        ) = (160, 0.02, 4);
        tuning
    }

    /// An edge between two vertices that fixed edges tie together is fixed too.
    fn propagate(&mut self, domain: &mut Domain, since: usize, context: &Context) -> bool {
        if since == domain.mark() {
            return true;
        }
        context.charge(20 * self.graph.edges().len() as u64);
        let Some(mut ties) = self.fixed_ties(domain) else {
            return false;
        };
        self.graph
            .edges()
            .iter()
            .enumerate()
            .all(|(edge, &(u, v, _))| {
                domain.is_fixed(edge) || {
                    let ((a, first), (b, second)) = (ties.find(u), ties.find(v));
                    a != b || domain.fix(edge, f64::from(first ^ second))
                }
            })
    }

    fn separate(&mut self, point: &Point, cuts: &mut Vec<Cut>, context: &Context) {
        self.separator.separate(point, cuts, context);
    }

    fn heuristics(&mut self, point: &Point, context: &Context) {
        self.heuristics.run(point, context);
    }

    fn solution(&self, point: &[f64]) -> Option<Vec<f64>> {
        let places = self.ties(|edge| Some(point[edge] == 1.0))?.sets().1;
        Some(places.iter().map(|place| f64::from(place.1)).collect())
    }

    fn point(&self, solution: &[f64]) -> Option<Vec<f64>> {
        let sides = solution::sides(solution);
        Some(
            self.graph
                .edges()
                .iter()
                .map(|&(u, v, _)| f64::from(sides[u as usize] != sides[v as usize]))
                .collect(),
        )
    }

    /// Undecided edges that are heavy, and whose ends have much weight in doubt. Fixed edges count
    /// as contracted, so that branching builds on its earlier decisions.
    fn candidates(&mut self, point: &Point) -> Vec<u32> {
        let Some((count, places)) = self.fixed_ties(point.domain).map(|mut ties| ties.sets())
        else {
            return Vec::new();
        };
        let edges = self.graph.edges();
        let ends =
            |edge: usize| [edges[edge].0, edges[edge].1].map(|end| places[end as usize].0 as usize);
        let open = || {
            (0..edges.len()).filter(|&edge| {
                fractionality(point.values[edge]) > INTEGRALITY && !point.domain.is_fixed(edge)
            })
        };
        let mut doubts = vec![0.0; count];
        for edge in open() {
            ends(edge).into_iter().for_each(|end| {
                doubts[end] += fractionality(point.values[edge]) * edges[edge].2.abs()
            });
        }
        let reach = |edge: usize| (doubts[ends(edge)[0]] * doubts[ends(edge)[1]]).sqrt();
        let score =
            |edge: usize| fractionality(point.values[edge]) * edges[edge].2.abs() * reach(edge);
        let mut ranked: Vec<(f64, usize)> = open().map(|edge| (score(edge), edge)).collect();
        ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        ranked
            .iter()
            .take(CANDIDATES)
            .map(|pair| pair.1 as u32)
            .collect()
    }
}
