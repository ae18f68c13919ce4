//! Row displacement (Tarjan and Yao, "Storing a sparse table", 1979): sparse rows interleaved in
//! one array.

use rustc_hash::FxHashMap;

/// A row's entries as (column, value), sorted by column.
pub type Row = Vec<(u32, u32)>;

pub struct Packed {
    /// Where each row's column 0 falls. Only equal rows share a base, so a cell's column identifies
    /// its row.
    pub bases: Vec<u32>,
    pub cells: Vec<Option<(u32, u32)>>,
}

#[derive(Default)]
struct Bits(Vec<u64>);

impl Bits {
    fn insert(&mut self, bit: usize) {
        self.0.resize(self.0.len().max(bit / 64 + 1), 0);
        self.0[bit / 64] |= 1 << (bit % 64);
    }

    /// The 64 bits from `bit` on.
    fn window(&self, bit: usize) -> u64 {
        let word = |at: usize| u128::from(self.0.get(at).copied().unwrap_or(0));
        ((word(bit / 64) | word(bit / 64 + 1) << 64) >> (bit % 64)) as u64
    }
}

/// Packs the rows. At least `width` cells follow each base, so a look-up needs no bounds check.
pub fn pack(rows: &[Row], width: usize) -> Packed {
    let mut order: Vec<usize> = (0..rows.len()).collect();
    order.sort_by_key(|&row| std::cmp::Reverse(rows[row].len()));
    let mut packed = Packed {
        bases: vec![0; rows.len()],
        cells: Vec::new(),
    };
    let mut taken_cells = Bits::default();
    let mut taken_bases = Bits::default();
    let mut placed: FxHashMap<&Row, u32> = FxHashMap::default();
    // Cells only fill up, so a row need not try the bases at which a row with the same columns
    // failed.
    let mut resume: FxHashMap<Vec<u32>, usize> = FxHashMap::default();
    for index in order {
        let row = &rows[index];
        packed.bases[index] = *placed.entry(row).or_insert_with(|| {
            let from = resume
                .entry(row.iter().map(|entry| entry.0).collect())
                .or_default();
            let base = loop {
                // Tries 64 bases at once.
                let blocked = row
                    .iter()
                    .try_fold(taken_bases.window(*from), |blocked, entry| {
                        Some(blocked | taken_cells.window(*from + entry.0 as usize))
                            .filter(|&blocked| blocked != u64::MAX)
                    });
                match blocked.filter(|&blocked| blocked != u64::MAX) {
                    Some(blocked) => break *from + blocked.trailing_ones() as usize,
                    None => *from += 64,
                }
            };
            taken_bases.insert(base);
            packed
                .cells
                .resize(packed.cells.len().max(base + width), None);
            for &entry in row {
                taken_cells.insert(base + entry.0 as usize);
                packed.cells[base + entry.0 as usize] = Some(entry);
            }
            base as u32
        });
    }
    packed
}
