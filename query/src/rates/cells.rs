//! Sums by group and bucket, which take memory only for the stretches of time that a group has traffic in.

use ahash::AHashMap;

const PAGE_BUCKETS: usize = 32;
const NO_PAGE: u32 = u32::MAX;

/// For each group and bucket, a cell of a few sums.
#[derive(Clone, Debug)]
pub(crate) struct Cells {
    /// The sums in a cell.
    width: usize,
    page_buckets: usize,
    pages_per_group: usize,
    /// For each group, the number of each of its pages.
    pages: Vec<u32>,
    /// The lower halves of the sums, page after page.
    sums: Vec<u64>,
    /// The upper halves that are not 0, by their place in `sums`.
    carries: AHashMap<usize, u64>,
}

impl Cells {
    pub(super) fn new(buckets: usize, width: usize) -> Cells {
        Cells {
            width,
            page_buckets: buckets.min(PAGE_BUCKETS),
            pages_per_group: buckets.div_ceil(PAGE_BUCKETS),
            pages: Vec::new(),
            sums: Vec::new(),
            carries: AHashMap::new(),
        }
    }

    pub(super) fn memory(&self) -> usize {
        size_of_val(&self.pages[..]) + size_of_val(&self.sums[..]) + 32 * self.carries.len()
    }

    fn page_len(&self) -> usize {
        self.page_buckets * self.width
    }

    /// The place of a cell's first sum. The cell is made if need be.
    #[inline]
    pub(super) fn place(&mut self, group: usize, bucket: usize) -> usize {
        let entry = group * self.pages_per_group + bucket / PAGE_BUCKETS;
        if entry >= self.pages.len() {
            self.pages.resize((group + 1) * self.pages_per_group, NO_PAGE);
        }
        if self.pages[entry] == NO_PAGE {
            self.pages[entry] = (self.sums.len() / self.page_len()) as u32;
            self.sums.resize(self.sums.len() + self.page_len(), 0);
        }
        self.pages[entry] as usize * self.page_len() + bucket % PAGE_BUCKETS * self.width
    }

    #[inline]
    pub(super) fn add(&mut self, place: usize, amount: u128) {
        let sum = u128::from(self.sums[place]) + amount;
        self.sums[place] = sum as u64;
        if sum >> 64 != 0 {
            self.carry(place, (sum >> 64) as u64);
        }
    }

    #[cold]
    fn carry(&mut self, place: usize, amount: u64) {
        let carry = self.carries.entry(place).or_default();
        *carry = carry.saturating_add(amount);
    }

    fn at(&self, place: usize) -> u128 {
        let carry = if self.carries.is_empty() { None } else { self.carries.get(&place) };
        u128::from(carry.copied().unwrap_or(0)) << 64 | u128::from(self.sums[place])
    }

    pub(super) fn get(&self, group: usize, bucket: usize, slot: usize) -> u128 {
        match self.pages.get(group * self.pages_per_group + bucket / PAGE_BUCKETS) {
            None | Some(&NO_PAGE) => 0,
            Some(&page) => {
                self.at(page as usize * self.page_len() + bucket % PAGE_BUCKETS * self.width + slot)
            }
        }
    }

    /// The sums of a group that are not 0, each with its bucket and its slot in the cell.
    pub(super) fn of_group(&self, group: usize) -> impl Iterator<Item = (usize, usize, u128)> + '_ {
        let pages = self.pages.iter().skip(group * self.pages_per_group).take(self.pages_per_group);
        let present = pages.enumerate().filter(|&(_, &page)| page != NO_PAGE);
        let sums = present.flat_map(move |(number, &page)| {
            (0..self.page_len()).map(move |at| {
                let bucket = number * PAGE_BUCKETS + at / self.width;
                (bucket, at % self.width, self.at(page as usize * self.page_len() + at))
            })
        });
        sums.filter(|&(.., sum)| sum != 0)
    }

    /// Adds sums as [`Cells::of_group`] gives them.
    pub(super) fn add_all(
        &mut self,
        group: usize,
        sums: impl Iterator<Item = (usize, usize, u128)>,
    ) {
        for (bucket, slot, sum) in sums {
            let place = self.place(group, bucket);
            self.add(place + slot, sum);
        }
    }
}
