//! Sketches with the usual settings: adaptive pools in at most four rows, and the default hash.
//!
//! The general code spends hundreds of instructions on its settings before the first key. Here they
//! were looked at when the sketch was built, and a key's rows are written out one after another, so
//! that the processor overlaps them.

use std::hint::black_box;

use arrayvec::ArrayVec;

use super::quick_sum;
use crate::counters::{Adaptive, BitFields, Line};
use crate::hash::KeyHasher;
use crate::keys::{Keys, prefetch_following_weights};
use crate::simd::{Isa, dispatch, prefetch};
use crate::sketch::CHUNK;
use crate::sketch::grid::{FEW_ROWS, Grid};
use crate::sketch::locate::FewSpots;

/// `each_row!(rows, |row| body)` is a loop over the rows, written out: the compiler does not unroll
/// one that has a slow path.
macro_rules! each_row {
    ($rows:expr, |$row:ident| $body:expr) => {
        each_row!($rows, $row, $body, 0 1 2 3)
    };
    ($rows:expr, $row:ident, $body:expr, $($number:literal)*) => {{
        const { assert!([$($number),*].len() == FEW_ROWS) };
        let rows = $rows;
        'rows: {$(
            if $number > 0 && $number == rows {
                break 'rows;
            }
            let $row = $number;
            $body;
        )*}
    }};
}

impl Grid {
    /// Adds one key, where the grid [`adds_plainly`](Self::adds_plainly). For one key, scalar
    /// arithmetic is quicker than choosing an instruction set and filling a vector.
    #[inline(never)]
    pub(in crate::sketch) fn add_plainly(&self, lines: &mut [Line], hash: u64, weight: u64) {
        let fields = Adaptive::new();
        macro_rules! add_to_each {
            (|$line:ident, $spot:ident| $try_add:expr) => {
                each_row!(self.rows, |row| {
                    let $spot = &self.locate_in_few(hash, row);
                    let $line = $spot.line_in_mut(lines);
                    if $try_add.is_none() {
                        return self.add_from_row(row, lines, hash, weight);
                    }
                })
            };
        }
        match weight {
            1 => add_to_each!(|line, spot| fields.try_increment(line, spot)),
            _ => add_to_each!(|line, spot| fields.try_add(line, spot, weight)),
        }
    }

    /// Finishes an add from the row whose counter is out of bits. Since this never goes back to the
    /// fast path, that path need save no registers for it.
    #[cold]
    #[inline(never)]
    fn add_from_row(&self, row: usize, lines: &mut [Line], hash: u64, weight: u64) {
        self.add_slowly(lines, &self.locate_in_few(hash, row), weight);
        let rest = (row + 1..self.rows).map(|row| self.locate_in_few(hash, row));
        self.add(Adaptive::new(), lines, rest, weight);
    }

    /// The least of a key's counters, where the grid [`reads_plainly`](Self::reads_plainly).
    #[inline(never)]
    pub(in crate::sketch) fn read_plainly(&self, lines: &[Line], hash: u64, total: u64) -> u64 {
        let (fields, mut least) = (Adaptive::new(), total);
        each_row!(self.rows, |row| {
            let spot = &self.locate_in_few(hash, row);
            least = least.min(fields.get(spot.line_in(lines), spot));
        });
        least
    }

    /// Whether a plain grid takes a burst through the next two calls, which need all four rows. A
    /// long one without weights goes as fast through the general code, and with AVX-512 in fewer
    /// instructions.
    #[inline(always)]
    pub(in crate::sketch) fn goes_key_by_key(&self, len: usize, is_weighted: bool) -> bool {
        self.rows == FEW_ROWS && (len < CHUNK || is_weighted)
    }

    /// Adds whole chunks of `keys` while `total` surely takes them, and returns how many keys that
    /// was. It goes key by key, not row by row: a key that outgrows one counter often outgrows its
    /// others too, and the branch predictor sees that only if they come one after another.
    #[inline(always)]
    pub(in crate::sketch) fn add_burst_plainly(
        &self,
        lines: &mut [Line],
        total: &mut u64,
        hasher: &KeyHasher,
        keys: Keys<'_>,
        weights: Option<&[u64]>,
    ) -> usize {
        dispatch!(self.simd, |isa| {
            let (fields, mut room) = (Adaptive::new(), ArrayVec::new());
            for (start, chunk) in keys.chunks(CHUNK) {
                let weights = weights.map(|weights| &weights[start..][..chunk.len()]);
                let spots = self.locate_keys(isa, lines, hasher, chunk, &mut room);
                let sum = weights.map_or(Some(chunk.len() as u64), quick_sum);
                let Some(sum) = sum.and_then(|sum| total.checked_add(sum)) else { return start };
                *total = sum;
                let Some(weights) = weights else {
                    for spots in spots {
                        each_row!(FEW_ROWS, |row| self.increment(fields, lines, &spots[row]));
                    }
                    continue;
                };
                prefetch_following_weights(weights);
                for (spots, &weight) in spots.iter().zip(weights) {
                    each_row!(FEW_ROWS, |row| self.add_weight(fields, lines, &spots[row], weight));
                }
            }
            keys.len()
        })
    }

    /// [`read_plainly`](Self::read_plainly) for each key.
    #[inline(always)]
    pub(in crate::sketch) fn read_burst_plainly(
        &self,
        lines: &[Line],
        total: u64,
        hasher: &KeyHasher,
        keys: Keys<'_>,
        counts: &mut [u64],
    ) {
        dispatch!(self.simd, |isa| {
            let (fields, mut room) = (Adaptive::new(), ArrayVec::new());
            for (start, chunk) in keys.chunks(CHUNK) {
                let spots = self.locate_keys(isa, lines, hasher, chunk, &mut room);
                for (count, spots) in counts[start..].iter_mut().zip(spots) {
                    *count = self.minimum(fields, lines, spots.iter(), total);
                }
            }
        });
    }

    /// Finds each key's counters, and starts loading their lines. The result lies in `room`.
    #[inline(always)]
    fn locate_keys<'a>(
        &self,
        isa: impl Isa,
        lines: &[Line],
        hasher: &KeyHasher,
        keys: Keys<'_>,
        room: &'a mut ArrayVec<FewSpots, CHUNK>,
    ) -> &'a [FewSpots] {
        keys.prefetch_following();
        room.clear();
        let hasher = *hasher;
        keys.for_each(
            #[inline(always)]
            |i, key| {
                room.push(self.locate_few(isa, hasher.hash(key)));
                if self.prefetches {
                    // Read back from memory: taking spots out of a register one by one is slower.
                    black_box(&room[i])
                        .iter()
                        .for_each(|spot| prefetch(spot.address(lines.as_ptr())));
                }
            },
        );
        room
    }
}

#[cfg(test)]
mod tests {
    use testkit::{Rng, packet_size, random_bytes, zipf_stream};

    use crate::simd::Simd;
    use crate::{ErrorKind, Keys, Sketch, Snapshot, Tally, Unit};

    /// A plain sketch, and one with the same settings that is kept to the general code.
    fn both(rows: u32, unit: Unit, simd: Simd) -> [Sketch; 2] {
        [true, false].map(|is_plain| {
            let mut sketch =
                Sketch::builder().memory_bytes(4096).rows(rows).unit(unit).build().unwrap();
            assert!(sketch.grid.adds_plainly && sketch.grid.reads_plainly);
            (sketch.grid.adds_plainly, sketch.grid.reads_plainly) = (is_plain, is_plain);
            (sketch.grid.simd, sketch.grid.prefetches) = (simd, unit == Unit::Bytes);
            sketch
        })
    }

    #[test]
    fn the_short_way_leaves_the_same_bytes_and_answers() {
        let (mut rng, pool) = (Rng::with_seed(1), random_bytes(1, 600));
        for (simd, rows, unit) in Simd::available().flat_map(|simd| {
            (1..=4)
                .flat_map(move |rows| [Unit::Packets, Unit::Bytes].map(|unit| (simd, rows, unit)))
        }) {
            let mut sketches = both(rows, unit, simd);
            for start in zipf_stream(100, 400, 1.0, 1) {
                let (len, key_len) = (rng.usize(..70), [0, 4, 8, 13, 16, 37, 60][rng.usize(..7)]);
                let keys = Keys::strided(&pool[start as usize..], key_len, 1, len).unwrap();
                let weights: Vec<_> =
                    (0..=len).map(|_| packet_size(&mut rng) * rng.u64(..3)).collect();
                let (key, is_weighted) = (&pool[start as usize..][..key_len], unit == Unit::Bytes);
                let [plain, general] = sketches.each_mut().map(|sketch| {
                    sketch.add_burst(keys, is_weighted.then_some(&weights[..len])).unwrap();
                    sketch.add(key, if is_weighted { weights[len] } else { 1 }).unwrap();
                    let mut counts = vec![0; len];
                    sketch.get_burst(keys, &mut counts).unwrap();
                    (counts, sketch.get(key))
                });
                assert_eq!(plain, general);
            }
            assert!(sketches[0].save() == sketches[1].save(), "{rows} rows, {unit:?}, {simd:?}");
        }
    }

    #[test]
    fn a_burst_that_overflows_the_total_stops_at_the_same_key() {
        let keys: Vec<[u8; 13]> = (0..100).map(testkit::key_of).collect();
        let [plain, general] = both(4, Unit::Bytes, Simd::current()).map(|mut sketch| {
            sketch.add(b"heavy", u64::MAX - 705).unwrap();
            let stopped = sketch.add_burst(&keys, Some(&[10; 100])).unwrap_err();
            assert_eq!((stopped.error.kind(), stopped.done), (ErrorKind::Overflow, 70));
            assert_eq!(sketch.add(&keys[0], 6).unwrap_err().kind(), ErrorKind::Overflow);
            sketch.save().unwrap()
        });
        assert!(plain == general);
    }
}
