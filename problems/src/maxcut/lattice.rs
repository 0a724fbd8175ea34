//! Recognises a spin glass on a grid or a torus by its numbering, and draws its spins.

use billhook_shared::{Answer, Ink, Picture};

use super::read::Entries;

/// Spins numbered row by row, and then layer by layer. One more vertex after them is a field.
pub(super) struct Lattice {
    /// The spins in a row, the rows in a layer, and the layers.
    sides: [u32; 3],
}

impl Lattice {
    /// The rectangle or cube on which each edge joins neighbours, if the edges are enough to show
    /// one.
    pub fn find(entries: &Entries) -> Option<Self> {
        let count = entries.labels.count() as u32;
        let shapes = |spins: u32| {
            let narrow = (3..=spins.isqrt()).filter(move |&side| spins.is_multiple_of(side));
            let flat =
                narrow.flat_map(move |side| [[side, spins / side, 1], [spins / side, side, 1]]);
            let side = f64::from(spins).cbrt().round() as u32;
            flat.chain((side >= 3 && side.pow(3) == spins).then_some([side; 3]))
        };
        let mut candidates = [count, count.saturating_sub(1)]
            .into_iter()
            .flat_map(shapes)
            .map(|sides| Self { sides });
        candidates.find(|lattice| {
            let mut bonds = entries
                .pairs
                .iter()
                .filter(|pair| pair.0.max(pair.1) < lattice.spins());
            bonds.clone().all(|&(u, v, _)| lattice.are_neighbours(u, v))
                && bonds.nth(lattice.spins() as usize).is_some()
        })
    }

    fn spins(&self) -> u32 {
        self.sides.iter().product()
    }

    fn position(&self, spin: u32) -> [u32; 3] {
        let [width, height, _] = self.sides;
        [spin % width, spin / width % height, spin / width / height]
    }

    fn are_neighbours(&self, u: u32, v: u32) -> bool {
        let distance = |axis: usize| {
            let direct = self.position(u)[axis].abs_diff(self.position(v)[axis]);
            direct.min(self.sides[axis] - direct)
        };
        (0..3).map(distance).sum::<u32>() == 1
    }

    /// The layers of a cube lie side by side, a cell apart.
    pub fn picture(&self, entries: &Entries, answer: &Answer) -> Option<Picture> {
        let [width, height, layers] = self.sides;
        let across = f64::from(layers).sqrt().ceil() as u32;
        let cell = |spin: u32| {
            let [x, y, layer] = self.position(spin);
            [
                layer % across * (width + 1) + x,
                layer / across * (height + 1) + y,
            ]
        };
        let mut inks = vec![Ink::Blue; entries.labels.count()];
        entries
            .labels
            .distinct(answer, "side")
            .ok()?
            .iter()
            .for_each(|&spin| inks[spin as usize] = Ink::Orange);
        // A picture merges cells that are too small to see, and orange would then cover blue.
        let size = [
            across * (width + 1) - 1,
            layers.div_ceil(across) * (height + 1) - 1,
        ];
        let shown = size.map(|cells| cells.min(Picture::CELLS));
        let caption = match (layers, shown == size) {
            (1, true) => {
                "The spins on their lattice: one side of the cut in orange, and the other in blue."
            }
            (_, true) => {
                "The spins, layer by layer: one side of the cut in orange, and the other in blue."
            }
            (_, false) => {
                "A corner of the lattice: one side of the cut in orange, and the other in blue."
            }
        };
        let cells = (0..self.spins()).map(|spin| (inks[spin as usize], cell(spin)));
        Some(Picture::cells(
            caption,
            shown,
            cells.filter(|(_, [x, y])| *x < shown[0] && *y < shown[1]),
        ))
    }
}
