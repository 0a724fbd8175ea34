//! The way from an instance to its reduced graph and back.

use billhook_shared::{Answer, Gap, Instance, Part, Picture, Reduction, Settings, Stop, codec};
use serde_json::json;

use super::{
    blocks, check,
    clip::clip_costs,
    data::SeparatorInstance,
    model::{Place, SEPARATOR, Separation},
};

impl SeparatorInstance {
    /// The places that `answer` gives to the `kept` vertices.
    fn start_places(&self, answer: &Answer, kept: &[u32]) -> Option<Vec<f64>> {
        let mut places = vec![SEPARATOR; self.costs.len()];
        for (place, field) in [(0, "a"), (1, "b")] {
            for vertex in self.file.labels.distinct(answer, field).ok()? {
                places[vertex as usize] = place;
            }
        }
        Some(
            kept.iter()
                .map(|&vertex| f64::from(places[vertex as usize]))
                .collect(),
        )
    }
}

impl Instance for SeparatorInstance {
    fn describe(&self) -> String {
        let vertices = self.costs.len();
        let edges = self.graph().edge_count();
        format!(
            "{vertices} vertices, {edges} edges, shores of at most {}",
            self.max_shore
        )
    }

    fn default_gap(&self) -> Gap {
        self.range().gap(0.0)
    }

    fn warnings(&self) -> Vec<String> {
        self.range().warning("costs", 0.0).into_iter().collect()
    }

    fn identity(&self) -> Vec<u8> {
        codec::encode(&(&self.file.labels, self.graph(), &self.costs, self.max_shore))
    }

    /// A vertex adjacent to all others is in every separator. The rest are numbered by ascending
    /// degree, so that the first member of a bitset is one of low degree.
    fn reduce(&self, settings: &Settings, start: Option<&Answer>, _stop: &Stop) -> Reduction {
        let graph = self.graph();
        let is_universal = |vertex: u32| graph.degree(vertex as usize) + 1 == graph.vertices();
        let all = 0..graph.vertices() as u32;
        if all.clone().all(is_universal) {
            return Reduction::settled(None);
        }
        let (taken, mut kept): (Vec<u32>, Vec<u32>) =
            all.partition(|&vertex| settings.reductions && is_universal(vertex));
        if settings.reductions {
            kept.sort_by_key(|&vertex| graph.degree(vertex as usize));
        }
        let cost = |&vertex: &u32| self.costs[vertex as usize];
        let mut model = Separation {
            graph: graph.induced(&kept),
            costs: kept.iter().map(cost).collect(),
            max_shore: self.max_shore,
        };
        let mut solution = start.and_then(|answer| self.start_places(answer, &kept));
        if !settings.relaxation_only {
            solution = clip_costs(&mut model, solution, settings.seed);
        }
        let mut part = Part::new(codec::encode(&model));
        part.bound = 0.0;
        part.solution = solution;
        // An empty sum is -0, and adding zero makes it 0.
        let offset = taken.iter().map(cost).sum::<f64>() + 0.0;
        Reduction::new(vec![part], offset, codec::encode(&kept))
    }

    fn restore(&self, postsolve: &[u8], parts: &[&[f64]]) -> Result<Answer, String> {
        let kept: Vec<u32> = codec::decode(postsolve)?;
        let values = *parts.first().ok_or("the solution has no part")?;
        let mut places = vec![SEPARATOR; self.costs.len()];
        for (&vertex, &value) in kept.iter().zip(values) {
            let place = places
                .get_mut(vertex as usize)
                .ok_or("the recipe is of another instance")?;
            *place = value as Place;
        }
        let list = |place: Place| {
            let members =
                (0..places.len() as u32).filter(|&vertex| places[vertex as usize] == place);
            self.file.labels.array(members)
        };
        Ok(json!({"a": list(0), "b": list(1), "separator": list(SEPARATOR)}))
    }

    fn check(&self, answer: &Answer) -> Result<f64, String> {
        check::check(self, answer)
    }

    fn has_picture(&self) -> bool {
        true
    }

    fn picture(&self, answer: &Answer) -> Option<Picture> {
        blocks::picture(&self.file, answer)
    }

    fn export(&self, _flag: &str, answer: &Answer) -> Result<String, String> {
        blocks::write(&self.file, answer)
    }
}
