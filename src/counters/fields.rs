//! The fast path: reading and changing a counter within the bits that it has.

use super::adaptive;
use super::line::{Line, LineFormat};
use super::offsets::{CounterBits, Offsets};
use super::shape::mask_between;
use super::spot::Spot;

/// One way to find a counter's bits. The update loops are compiled once for each.
pub(crate) trait BitFields: Copy {
    /// Whether these are [`Adaptive`], which have some paths of their own.
    const IS_ADAPTIVE: bool = false;

    /// The bits of the counter at `spot`. It is 0 if the counter has none, or the pool has failed.
    fn mask(self, line: &Line, spot: &Spot) -> u64;

    /// Whether the pool was given up, so that its counters must be sought elsewhere.
    #[inline(always)]
    fn has_failed(self, _line: &Line, _spot: &Spot) -> bool {
        false
    }

    #[inline(always)]
    fn get(self, line: &Line, spot: &Spot) -> u64 {
        let mask = self.mask(line, spot);
        (line[spot.pool()] & mask).wrapping_shr(mask.trailing_zeros())
    }

    /// Stores `value`, unless it needs more bits.
    #[inline(always)]
    fn try_set(self, line: &mut Line, spot: &Spot, value: u64) -> bool {
        let mask = self.mask(line, spot);
        let (word, shift) = (&mut line[spot.pool()], mask.trailing_zeros());
        let fits = value <= mask.wrapping_shr(shift);
        if fits {
            *word = *word & !mask | value.wrapping_shl(shift);
        }
        fits
    }

    /// Adds `weight` and returns the sum, unless that needs more bits.
    #[inline(always)]
    fn try_add(self, line: &mut Line, spot: &Spot, weight: u64) -> Option<u64> {
        let mask = self.mask(line, spot);
        let (word, shift) = (&mut line[spot.pool()], mask.trailing_zeros());
        (weight <= (!*word & mask).wrapping_shr(shift)).then(|| {
            *word += weight.wrapping_shl(shift);
            (*word & mask).wrapping_shr(shift)
        })
    }

    /// [`try_add`](Self::try_add) of 1, which needs no shifts if the sum goes unused.
    #[inline(always)]
    fn try_increment(self, line: &mut Line, spot: &Spot) -> Option<u64> {
        let mask = self.mask(line, spot);
        let word = &mut line[spot.pool()];
        // Only a field that was all ones reads 0 afterwards.
        let bumped = word.wrapping_add(mask & mask.wrapping_neg());
        (bumped & mask != 0).then(|| {
            *word = bumped;
            (bumped & mask).wrapping_shr(mask.trailing_zeros())
        })
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Adaptive(&'static adaptive::MaskTable);

impl Adaptive {
    /// The pools in a line, and the slots in a pool.
    pub(crate) const LAYOUT: [u8; 2] = [LineFormat::Narrow.pools() as u8, adaptive::SLOTS as u8];

    /// `black_box` keeps the table's address in a register. The compiler would otherwise work it
    /// out again for each counter.
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self(std::hint::black_box(&adaptive::MASKS))
    }
}

impl BitFields for Adaptive {
    const IS_ADAPTIVE: bool = true;

    #[inline(always)]
    fn mask(self, line: &Line, spot: &Spot) -> u64 {
        let index = LineFormat::Narrow.config(line, spot.pool()) * adaptive::SLOTS + spot.slot();
        self.0.0.as_flattened()[index].get()
    }
}

/// Pools of one shape. MaskTable for 47,905 configurations would crowd the counters out of the
/// cache, so this looks up two bytes and makes the mask from them.
#[derive(Clone, Copy)]
pub(crate) struct Shaped<'a> {
    bits: &'a [CounterBits],
    slots: usize,
    format: LineFormat,
}

impl Shaped<'_> {
    #[inline(always)]
    fn first_entry(self, line: &Line, spot: &Spot) -> usize {
        let config = match self.format {
            LineFormat::Wide => LineFormat::Wide.config(line, spot.pool()),
            _ => LineFormat::Narrow.config(line, spot.pool()),
        };
        config * self.slots
    }
}

impl BitFields for Shaped<'_> {
    #[inline(always)]
    fn mask(self, line: &Line, spot: &Spot) -> u64 {
        static BITS_BELOW: [u64; 256] = {
            let (mut table, mut end) = ([0; 256], 0);
            while end <= 64 {
                table[end as usize] = mask_between(0, end);
                end += 1;
            }
            table
        };
        let [start, end] = &self.bits[self.first_entry(line, spot) + spot.slot()];
        BITS_BELOW[usize::from(*start)] ^ BITS_BELOW[usize::from(*end)]
    }

    #[inline(always)]
    fn has_failed(self, line: &Line, spot: &Spot) -> bool {
        self.first_entry(line, spot) == self.bits.len() - self.slots
    }
}

/// Plain counters of type `T`. They are pools whose boundaries never move.
#[derive(Clone, Copy, Default)]
pub(crate) struct Fixed<T>(std::marker::PhantomData<T>);

impl<T: bytemuck::Pod + Into<u64> + TryFrom<u64>> Fixed<T> {
    const PER_POOL: usize = 8 / size_of::<T>();

    #[inline(always)]
    fn index(spot: &Spot) -> usize {
        spot.pool() * Self::PER_POOL + spot.slot() % Self::PER_POOL
    }
}

impl<T: bytemuck::Pod + Into<u64> + TryFrom<u64>> BitFields for Fixed<T> {
    #[inline(always)]
    fn mask(self, _: &Line, spot: &Spot) -> u64 {
        let (bits, slot) = (8 * size_of::<T>() as u8, spot.slot() as u8);
        mask_between(bits * slot, bits * (slot + 1))
    }

    #[inline(always)]
    fn get(self, line: &Line, spot: &Spot) -> u64 {
        bytemuck::cast_slice::<_, T>(line)[Self::index(spot)].into()
    }

    #[inline(always)]
    fn try_set(self, line: &mut Line, spot: &Spot, value: u64) -> bool {
        let counter = &mut bytemuck::cast_slice_mut::<_, T>(line)[Self::index(spot)];
        T::try_from(value).map(|value| *counter = value).is_ok()
    }

    #[inline(always)]
    fn try_add(self, line: &mut Line, spot: &Spot, weight: u64) -> Option<u64> {
        let sum = self.get(line, spot).checked_add(weight)?;
        self.try_set(line, spot, sum).then_some(sum)
    }

    #[inline(always)]
    fn try_increment(self, line: &mut Line, spot: &Spot) -> Option<u64> {
        self.try_add(line, spot, 1)
    }
}

impl Offsets {
    #[inline(always)]
    pub(super) fn fields(&self, slots: usize, format: LineFormat) -> Shaped<'_> {
        Shaped { bits: self.bits(), slots, format }
    }
}

/// A [`BitFields`] of whichever type a scheme has.
pub(crate) enum AnyBitFields<'a> {
    Adaptive(Adaptive),
    Shaped(Shaped<'a>),
    Fixed32(Fixed<u32>),
    Fixed64(Fixed<u64>),
}

/// `with_fields!(scheme, |fields| body)` evaluates `body`, compiled for the scheme's [`BitFields`].
macro_rules! with_fields {
    ($scheme:expr, |$fields:ident| $body:expr) => {
        match $scheme.fields() {
            $crate::counters::AnyBitFields::Adaptive($fields) => $body,
            $crate::counters::AnyBitFields::Shaped($fields) => $body,
            $crate::counters::AnyBitFields::Fixed32($fields) => $body,
            $crate::counters::AnyBitFields::Fixed64($fields) => $body,
        }
    };
}
pub(crate) use with_fields;
