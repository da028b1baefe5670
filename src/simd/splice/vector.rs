//! The splices in vectors of any width.
//!
//! A vector is read as one string of bits. Shifting it means shifting each 64-bit lane, and
//! carrying in the bits that leave its neighbour. Vectors start on a byte, so the first may take in
//! a few bits below the span; XOR with a *patch* restores those. The last is blended with its old
//! bytes, so that nothing beyond the span changes.
//!
//! # Safety
//! Every function here needs its vector type's instruction set. A span's start is at most its end,
//! and `bytes` goes on for `SPLICE_PADDING` bytes from there.

use super::{BitRange, low_bits};

#[inline(always)]
pub(super) unsafe fn insert<V: Vector>(bytes: &mut [u8], span: BitRange, width: u32, field: u64) {
    // SAFETY: each vector starts at a byte of the span, so the padding covers it.
    unsafe {
        let (mut place, mut left) = (bytes.as_mut_ptr().add(span.start / 8), from_its_byte(&span));
        // The bits under the span move with it, and the patch puts them back.
        let under = u64::from(*place) & low_bits(span.start % 8);
        let patch = under << width ^ under ^ field << (span.start % 8);
        let mut old = V::load(place);
        let mut moved = old.bits_up(V::from_word(0), width).xor(V::from_word(patch));
        while left > V::BITS {
            moved.store(place);
            (place, left) = (place.add(size_of::<V>()), left - V::BITS);
            let previous = std::mem::replace(&mut old, V::load(place));
            moved = old.bits_up(previous, width);
        }
        old.blend(moved, V::ones_below(left)).store(place);
    }
}

#[inline(always)]
pub(super) unsafe fn delete<V: Vector>(bytes: &mut [u8], span: BitRange, width: u32) {
    // SAFETY: each vector starts at most a word after a byte of the span, so the padding covers it.
    unsafe {
        let (mut place, mut left) = (bytes.as_mut_ptr().add(span.start / 8), from_its_byte(&span));
        // The bits under the span are overwritten, and the patch puts them back.
        let word = place.cast::<u64>().read_unaligned();
        let mut patch = V::from_word((word ^ word >> width) & low_bits(span.start % 8));
        loop {
            let old = V::load(place);
            let moved = old.shr(width).or(V::load(place.add(8)).shl(64 - width)).xor(patch);
            let kept = left.saturating_sub(width as usize);
            if left <= V::BITS {
                return old.blend(moved.and(V::ones_below(kept)), V::ones_below(left)).store(place);
            }
            moved.and(V::ones_below(kept.min(V::BITS))).store(place);
            (place, left, patch) = (place.add(size_of::<V>()), left - V::BITS, V::from_word(0));
        }
    }
}

/// The bits from the start of the span's first byte to the span's end.
#[inline(always)]
fn from_its_byte(span: &BitRange) -> usize {
    span.end - span.start / 8 * 8
}

/// 64-bit lanes, read as one string of bits.
pub(super) trait Vector: Copy {
    const BITS: usize = 8 * size_of::<Self>();

    unsafe fn load(from: *const u8) -> Self;
    unsafe fn store(self, to: *mut u8);
    /// `word`, and then zeros.
    unsafe fn from_word(word: u64) -> Self;
    unsafe fn xor(self, other: Self) -> Self;
    unsafe fn and(self, other: Self) -> Self;
    unsafe fn or(self, other: Self) -> Self;
    /// `other` where `mask` is set.
    unsafe fn blend(self, other: Self, mask: Self) -> Self;
    unsafe fn shl(self, count: u32) -> Self;
    unsafe fn shr(self, count: u32) -> Self;
    /// Each lane's lower neighbour; the first lane's is the last of `previous`.
    unsafe fn words_up(self, previous: Self) -> Self;

    /// The string moved up by `count`, with the top of `previous` coming in.
    #[inline(always)]
    unsafe fn bits_up(self, previous: Self, count: u32) -> Self {
        // SAFETY: the caller has the instruction set.
        unsafe { self.shl(count).or(self.words_up(previous).shr(64 - count)) }
    }

    /// The lowest `bits` bits set, at most all. One load is quicker than working out each lane.
    #[inline(always)]
    unsafe fn ones_below(bits: usize) -> Self {
        // SAFETY: the caller has the instruction set, and a row has 64 bytes from its middle on.
        unsafe { Self::load(RAMPS[bits % 8].as_ptr().add(64 - bits / 8)) }
    }
}

/// Row n is 64 bytes of ones, n more ones, and zeros.
const RAMPS: &[[u8; 128]; 8] = &{
    let mut ramps = [[0; 128]; 8];
    let mut bit = 0;
    while bit < 8 * 1024 {
        let (row, column) = (bit / 1024, bit % 1024);
        ramps[row][column / 8] |= ((column < 512 + row) as u8) << (column % 8);
        bit += 1;
    }
    ramps
};

/// Implements [`Vector`] by one expression for each method.
macro_rules! vector {
    ($type:ty, $(fn $name:ident($($params:tt)*) $(-> $result:ty)? { $body:expr })*) => {
        impl Vector for $type {
            $(
                #[inline(always)]
                unsafe fn $name($($params)*) $(-> $result)? {
                    // SAFETY: the caller has the instruction set, and vouches for any pointer.
                    unsafe { $body }
                }
            )*
        }
    };
}
pub(super) use vector;
