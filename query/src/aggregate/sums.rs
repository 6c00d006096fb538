//! The measures of all groups. Only the requested measures are stored, and those of one group are
//! adjacent in memory.

use flow::{Column, Field, RowSet};

use super::fold::Fold;

pub(super) struct Sums {
    measures: Vec<Field>,
    /// For each group its measures, and then a word whose bit `i` says that a flow had measure `i`.
    cells: Vec<u64>,
}

impl Sums {
    pub(super) fn new(measures: &[Field]) -> Sums {
        Sums { measures: measures.to_vec(), cells: Vec::new() }
    }

    pub(super) fn measures(&self) -> &[Field] {
        &self.measures
    }

    fn stride(&self) -> usize {
        self.measures.len() + 1
    }

    pub(super) fn memory(&self) -> usize {
        size_of_val(&self.cells[..])
    }

    /// Sets the number of groups, by truncating or by adding empty groups.
    pub(super) fn resize(&mut self, groups: usize) {
        let before = self.cells.len();
        let stride = self.stride();
        self.cells.resize(groups * stride, 0);
        for (at, &measure) in self.measures.iter().enumerate() {
            let new = self.cells.iter_mut().skip(before + at).step_by(stride);
            new.for_each(|cell| *cell = Fold::of(measure).identity());
        }
    }

    /// Folds each `values[i]` into measure `at` of group `ids[i]`.
    pub(super) fn add(&mut self, at: usize, values: &[u64], ids: &[u32]) {
        let stride = self.stride();
        Fold::of(self.measures[at]).scatter(values, ids, &mut self.cells[at..], stride);
    }

    pub(super) fn mark_present(&mut self, bits: &[u64], ids: &[u32]) {
        let stride = self.stride();
        Fold::Or.scatter(bits, ids, &mut self.cells[stride - 1..], stride);
    }

    /// Whether no value within the bounds could change measure `at` of any of the groups `ids`.
    pub(super) fn is_settled(&self, at: usize, ids: &[u32], (least, greatest): (u64, u64)) -> bool {
        let mut values = ids.iter().map(|&id| self.get(id as usize, at));
        match Fold::of(self.measures[at]) {
            Fold::Min => values.all(|value| value.is_some_and(|value| value <= least)),
            Fold::Max => values.all(|value| value.is_some_and(|value| value >= greatest)),
            _ => false,
        }
    }

    fn get(&self, group: usize, at: usize) -> Option<u64> {
        let cells = &self.cells[group * self.stride()..][..self.stride()];
        (cells[self.measures.len()] >> at & 1 == 1).then_some(cells[at])
    }

    fn lane(&self, at: usize) -> Vec<u64> {
        self.cells.iter().skip(at).step_by(self.stride()).copied().collect()
    }

    /// Merges each group `i` of `other` into group `ids[i]`. Both must have the same measures.
    pub(super) fn absorb(&mut self, other: &Sums, ids: &[u32]) {
        let stride = self.stride();
        let folds: Vec<Fold> =
            self.measures.iter().map(|&measure| Fold::of(measure)).chain([Fold::Or]).collect();
        for (theirs, &id) in other.cells.chunks(stride).zip(ids) {
            let ours = &mut self.cells[id as usize * stride..][..stride];
            for ((ours, &theirs), fold) in ours.iter_mut().zip(theirs).zip(&folds) {
                *ours = fold.apply(*ours, theirs);
            }
        }
    }

    /// Swaps two measures in each of `groups`. Does nothing unless both measures are stored.
    pub(super) fn exchange(&mut self, groups: &RowSet, pair: [Field; 2]) {
        let [Some(a), Some(b)] = pair.map(|field| self.place(field)) else { return };
        let stride = self.stride();
        for group in groups.iter() {
            let cells = &mut self.cells[group * stride..][..stride];
            cells.swap(a, b);
            let differ = (cells[stride - 1] >> a ^ cells[stride - 1] >> b) & 1;
            cells[stride - 1] ^= differ << a | differ << b;
        }
    }

    fn place(&self, measure: Field) -> Option<usize> {
        self.measures.iter().position(|&known| known == measure)
    }

    /// One measure of all groups.
    pub(super) fn column(&self, measure: Field) -> Option<Column> {
        let at = self.place(measure)?;
        let absent = crate::kernels::masked(&self.lane(self.measures.len()), 1 << at, 0);
        let mut values = self.lane(at);
        absent.iter().for_each(|group| values[group] = 0);
        Some(Column { absent, ..values.into() })
    }
}
