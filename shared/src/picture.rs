//! A solution as coloured rectangles, for the report.

/// A picture on a grid of cells, counted from the top left.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Picture {
    /// What it shows, and what its colours mean.
    pub caption: &'static str,
    /// The cells across and down.
    pub size: [u32; 2],
    /// The rectangles, later ones on top.
    pub blocks: Vec<Block>,
}

/// A rectangle of cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Block {
    /// Its colour: 0 is blue, 1 orange and 2 red.
    pub class: u8,
    /// Its first cell.
    pub from: [u32; 2],
    /// The cell after its last, both ways.
    pub to: [u32; 2],
}

impl Picture {
    /// The most cells each way. More could not be seen, and would only make the page large.
    const CELLS: u32 = 140;

    /// These rectangles on a grid of this `size`, which is made coarser if it is too fine.
    pub fn new(caption: &'static str, size: [u32; 2], blocks: impl IntoIterator<Item = Block>) -> Self {
        let steps = size.map(|cells| cells.div_ceil(Self::CELLS).max(1));
        let (down, up) = (
            |at: [u32; 2]| [0, 1].map(|axis| at[axis] / steps[axis]),
            |at: [u32; 2]| [0, 1].map(|axis| at[axis].div_ceil(steps[axis])),
        );
        let coarse = blocks.into_iter().map(|block| Block { from: down(block.from), to: up(block.to), ..block });
        Self {
            caption,
            size: up(size),
            blocks: coarse.collect::<std::collections::BTreeSet<_>>().into_iter().collect(),
        }
    }
}
