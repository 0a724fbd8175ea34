//! Which rows or columns have changed, for several readers that each look at their own pace.

#[derive(Default)]
pub(crate) struct ChangeLog {
    log: Vec<u32>,
    /// For each row or column, one more than its last position in the log.
    latest: Vec<usize>,
    /// No reader has seen the entries from here on, so they need not be repeated.
    unread: usize,
}

impl ChangeLog {
    /// Adds a row or column, which counts as changed.
    pub fn push(&mut self) {
        self.latest.push(0);
        self.note(self.latest.len() - 1);
    }

    #[inline]
    pub fn note(&mut self, index: usize) {
        if self.latest[index] <= self.unread {
            self.log.push(index as u32);
            self.latest[index] = self.log.len();
        }
    }

    /// Those that have changed since `cursor`, each once. The cursor moves to the end.
    pub fn read(&mut self, cursor: &mut usize) -> Vec<usize> {
        let positions = *cursor..self.log.len();
        *cursor = self.log.len();
        self.unread = self.log.len();
        positions
            .filter(|&position| self.latest[self.log[position] as usize] == position + 1)
            .map(|position| self.log[position] as usize)
            .collect()
    }
}
