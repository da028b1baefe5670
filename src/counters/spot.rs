//! Where a counter is. Every update goes through this once per row, so each instruction counts:
//! plain indexing in place of the `unsafe` here costs a cached sketch a tenth of its speed.

use super::line::Line;
use crate::simd::Lanes;

/// A counter's line, its pool in the line and its slot in the pool.
///
/// It is one word so that vector code can make eight at a time, and whole bytes so that scalar code
/// can load each part without shifting. Bytes 0 to 3 are the line times 8, since an x86 address can
/// scale by 8 but not by 64; byte 4 is the pool, below 8; byte 5 the sign; byte 6 the slot.
#[derive(Clone, Copy, Debug, Default)]
#[repr(transparent)]
pub(crate) struct Spot(u64);

impl Spot {
    /// The most lines that a table can have: 32 GiB.
    pub(crate) const MAX_LINES: u64 = 1 << 29;

    #[inline(always)]
    pub(crate) fn new(line: usize, pool: usize, slot: usize) -> Self {
        Self::from_parts([line, pool, slot].map(|part| (part as u64) << 32))
    }

    /// The parts are a line, a pool and a slot, in fixed point with 32 bits of fraction, as scaling
    /// a hash leaves them. The top bit of the slot's fraction becomes the Count Sketch's sign.
    #[inline(always)]
    pub(crate) fn from_parts(parts: [u64; 3]) -> Self {
        Self(pack(parts))
    }

    /// Puts the spot [`from_parts`](Self::from_parts) of each lane at the start of `spots`.
    #[inline(always)]
    pub(crate) fn store<L: Lanes>(parts: [L; 3], spots: &mut [Self]) {
        // SAFETY: a spot is a transparent word, and only packed ones are stored.
        pack(parts).store(unsafe { &mut *(std::ptr::from_mut(spots) as *mut [u64]) });
    }

    #[inline(always)]
    fn byte(&self, index: usize) -> usize {
        bytemuck::bytes_of(&self.0)[index].into()
    }

    #[inline(always)]
    fn first_word(&self) -> usize {
        bytemuck::cast_ref::<_, [u32; 2]>(&self.0)[0] as usize
    }

    #[inline(always)]
    pub(crate) fn line(&self) -> usize {
        self.first_word() / 8
    }

    #[inline(always)]
    pub(crate) fn pool(&self) -> usize {
        let pool = self.byte(4);
        // SAFETY: `pack` clears the byte's upper five bits.
        unsafe { std::hint::assert_unchecked(pool < 8) };
        pool
    }

    #[inline(always)]
    pub(crate) fn is_negative(&self) -> bool {
        self.byte(5) != 0
    }

    #[inline(always)]
    pub(crate) fn slot(&self) -> usize {
        self.byte(6)
    }

    /// The address of this spot's line in a table that starts at `table`.
    #[inline(always)]
    pub(crate) fn address(&self, table: *const Line) -> *const Line {
        table.cast::<u64>().wrapping_add(self.first_word()).cast()
    }

    /// `&lines[self.line()]`, without its two shifts.
    #[inline(always)]
    pub(crate) fn line_in<'a>(&self, lines: &'a [Line]) -> &'a Line {
        assert!(self.first_word() < lines.len() * 8);
        // SAFETY: the word is in `lines`, and is a line's first because `pack` cleared 3 bits.
        unsafe { &*self.address(lines.as_ptr()) }
    }

    #[inline(always)]
    pub(crate) fn line_in_mut<'a>(&self, lines: &'a mut [Line]) -> &'a mut Line {
        assert!(self.first_word() < lines.len() * 8);
        // SAFETY: as in `line_in`.
        unsafe { &mut *self.address(lines.as_mut_ptr()).cast_mut() }
    }
}

#[inline(always)]
fn pack<L: Lanes>([line, pool, slot]: [L; 3]) -> L {
    let pool = pool.and(line.splat(7 << 32));
    let slot_and_sign = slot.shift_left(16).and(line.splat(0x1ff << 47));
    line.shift_right(29).and(line.splat(0xffff_fff8)).or(pool).or(slot_and_sign)
}
