//! XOR of eight words at once. Left to itself, the compiler may give each *term* a lane, and
//! gather.

use super::Isa;

/// The XOR of all `terms`, word by word.
#[inline(always)]
pub(crate) fn xor_all<'a, I: Isa>(_: I, terms: impl Iterator<Item = &'a [u32; 8]>) -> [u32; 8] {
    let mut sum = [0; 8];
    for term in terms {
        match I::LEVEL {
            #[cfg(target_arch = "x86_64")]
            super::Level::Avx2 | super::Level::Avx512 => {
                let (a, b) = (bytemuck::cast(sum), bytemuck::cast(*term));
                // SAFETY: the token proves AVX2.
                sum = bytemuck::cast(unsafe { std::arch::x86_64::_mm256_xor_si256(a, b) });
            }
            _ => sum.iter_mut().zip(term).for_each(|(sum, word)| *sum ^= word),
        }
    }
    sum
}
