//! Counting different values in 256 bytes: Ertl's UltraLogLog, with a standard error of 4.8%.
//!
//! A hash picks a register by its low byte, and has rank `r` with probability 2^-r, as in a
//! HyperLogLog. But a register keeps more than its highest rank: two spare bits say whether it also
//! saw the two ranks below. That takes the error down from 6.5%.

pub(super) const REGISTERS: usize = 256;
pub(super) type Registers = [u8; REGISTERS];

/// The hash has 56 bits beside the register's number. All zeros share the highest rank.
const MAX_RANK: usize = 56;

/// The ranks that a register knows it saw, rank `r` as bit `r + 1`.
const fn unpack(register: u8) -> u64 {
    if register < 4 { 0 } else { (4 | (register as u64 & 3)) << ((register >> 2) - 1) }
}

const fn pack(ranks: u64) -> u8 {
    match ranks.checked_ilog2() {
        Some(bit @ 2..) => ((bit - 1) << 2) as u8 | (ranks >> (bit - 2) & 3) as u8,
        _ => 0,
    }
}

/// A register after a hash with each number of leading zeros. The first few rows serve nearly all.
static AFTER: [[u8; 256]; 65] = {
    let (mut after, mut i) = ([[0; 256]; 65], 0);
    while i < 65 * 256 {
        let rank = if i / 256 < MAX_RANK { i / 256 + 1 } else { MAX_RANK };
        after[i / 256][i % 256] = pack(unpack(i as u8) | 2 << rank);
        i += 1;
    }
    after
};

#[inline(always)]
pub(super) fn insert(registers: &mut Registers, hash: u64) {
    let register = &mut registers[usize::from(hash as u8)];
    *register = AFTER[hash.leading_zeros() as usize][usize::from(*register)];
}

pub(super) fn merge(registers: &mut Registers, other: &Registers) {
    for (register, &other) in registers.iter_mut().zip(other) {
        // This is `pack(unpack(a) | unpack(b))` in a form that is vectorised.
        let (high, low) = (other.max(*register), other.min(*register));
        let gap = if low == 0 { u8::MAX } else { (high >> 2) - (low >> 2) };
        let at = |wanted, bits| if gap == wanted { bits } else { 0 };
        *register = high | at(0, low & 3) | at(1, 2 | low >> 1 & 1) | at(2, 1);
    }
}

pub(super) fn is_valid(register: u8) -> bool {
    register == pack(unpack(register) & !3) && usize::from(register >> 2) <= MAX_RANK
}

/// The most likely number of different values.
pub(super) fn estimate(registers: &Registers) -> u64 {
    // With x values a register, rank r is missed with probability e^(-x / 2^r).
    let share = |rank: usize| 1.0 / (1_u64 << rank) as f64;
    let (mut seen, mut missed_share) = ([0_u32; MAX_RANK + 1], 0.0);
    for &register in registers {
        let highest = usize::from(register >> 2);
        missed_share += share(highest);
        for (rank, seen) in seen.iter_mut().enumerate().take(highest + 1).skip(highest.max(3) - 2) {
            match unpack(register) >> (rank + 1) & 1 {
                1 => *seen += 1,
                _ => missed_share += share(rank),
            }
        }
    }
    // The slope of the log-likelihood falls as x rises, so bisect for its zero.
    let slope = |x: f64| -> f64 {
        let ranks = (1..=MAX_RANK).filter(|&rank| seen[rank] > 0);
        let term = |rank| f64::from(seen[rank]) * share(rank) / (x * share(rank)).exp_m1();
        ranks.map(term).sum::<f64>() - missed_share
    };
    let (mut low, mut high) = (share(12), 1.0 / share(MAX_RANK));
    for _ in 0..20 {
        let middle = (low * high).sqrt();
        *(if slope(middle) > 0.0 { &mut low } else { &mut high }) = middle;
    }
    (low * REGISTERS as f64).round() as u64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::splitmix;

    fn filled(seed: u64, values: std::ops::Range<u64>) -> Registers {
        let mut registers = [0; REGISTERS];
        values.for_each(|value| insert(&mut registers, splitmix(seed << 40, value)));
        registers
    }

    #[test]
    fn the_error_is_as_stated_at_every_size() {
        for count in [0, 1, 2] {
            assert_eq!(estimate(&filled(1, 0..count)), count);
        }
        for count in [30, 300, 3000, 30_000] {
            let error = |seed| estimate(&filled(seed, 0..count)) as f64 / count as f64 - 1.0;
            let errors: Vec<f64> = (0..200).map(error).collect();
            let bias = errors.iter().sum::<f64>() / 200.0;
            let spread = (errors.iter().map(|error| error * error).sum::<f64>() / 200.0).sqrt();
            assert!(bias.abs() < 0.012 && spread < 0.056, "{count}: {bias} {spread}");
        }
    }

    #[test]
    fn a_merge_is_the_union() {
        let mut merged = filled(1, 0..900);
        merge(&mut merged, &filled(1, 500..2000));
        assert_eq!(merged, filled(1, 0..2000));
        insert(&mut merged, 0);
        assert!(merged.into_iter().all(is_valid));
        assert!(![1, 5, 6, 9, 57 << 2].into_iter().any(is_valid));
    }
}
