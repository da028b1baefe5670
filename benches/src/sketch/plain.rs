//! The ceiling: Count-Min on plain 32-bit counters, with our hash and our phases, everything a
//! constant, and no checks for bounds or overflow.

use std::hint::black_box;

use rapidhash::v3::{RapidSecrets, rapidhash_v3_nano_inline};

use super::{BURST, Lap};

const MULTIPLIERS: [u64; 4] =
    [0xe220_a839_7b1d_cdaf, 0x6e78_9e6a_a1b9_65f5, 0x06c4_5d18_8009_454f, 0xf88b_b8a8_724c_81ed];

pub(super) fn lap<const PREFETCH: bool>(keys: &[[u8; 13]], bytes: usize) -> Lap<'_> {
    let mut counters = vec![0_u32; bytes / 4];
    let secrets = black_box(RapidSecrets::seed(1));
    Box::new(move || {
        counters.fill(0);
        for burst in keys.as_chunks().0 {
            add_burst::<PREFETCH>(&mut counters, &secrets, burst);
        }
        black_box(&counters);
    })
}

#[inline(never)]
fn add_burst<const PREFETCH: bool>(
    counters: &mut [u32],
    secrets: &RapidSecrets,
    keys: &[[u8; 13]; BURST],
) {
    let width = u64::from((counters.len() / MULTIPLIERS.len()) as u32);
    for line in 0..size_of_val(keys).div_ceil(64) {
        prefetch(std::ptr::from_ref(keys).wrapping_add(2).wrapping_byte_add(64 * line));
    }
    let mut hashes = [0; BURST];
    for (hash, key) in hashes.iter_mut().zip(keys) {
        *hash = rapidhash_v3_nano_inline::<true, false>(key, secrets);
    }
    let mut positions = [[0_u32; BURST]; MULTIPLIERS.len()];
    for (row, (positions, multiplier)) in (0..).zip(positions.iter_mut().zip(MULTIPLIERS)) {
        for (position, hash) in positions.iter_mut().zip(hashes) {
            *position =
                (row * width + (((hash.wrapping_mul(multiplier) >> 32) * width) >> 32)) as u32;
        }
    }
    // Read back from memory: taking them out of vector registers one by one is slower.
    let positions = black_box(&positions).as_flattened();
    if PREFETCH {
        positions
            .iter()
            .for_each(|&position| prefetch(counters.as_ptr().wrapping_add(position as usize)));
    }
    for &position in positions {
        // SAFETY: a position is below `rows * width`.
        unsafe { *counters.get_unchecked_mut(position as usize) += 1 };
    }
}

#[inline(always)]
fn prefetch<T>(_address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a hint never faults.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_address.cast());
    }
}
