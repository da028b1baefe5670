//! A flow key as whole words, which are masked, hashed and compared without being packed.
//!
//! Word 0 has the ports, the protocol, the IP version and the TCP flags. The addresses follow, in
//! one word for IPv4 and in four for IPv6. Bytes keep their network order.

use crate::flow::FlowKey;
use crate::hash::KeyHasher;

pub(super) const IPV4_WORDS: usize = 2;
pub(super) const IPV6_WORDS: usize = 5;

/// A key of either version. An IPv4 key ends in zeros.
pub(super) type Words = [u64; IPV6_WORDS];

// The parts of word 0.
pub(super) const SPORT: u64 = 0xffff;
pub(super) const DPORT: u64 = 0xffff << 16;
pub(super) const PROTO_SHIFT: u32 = 32;
pub(super) const PROTO: u64 = 0xff << PROTO_SHIFT;
pub(super) const IS_IPV6: u64 = 1 << 40;
pub(super) const FLAGS_SHIFT: u32 = 48;

pub(super) const TCP: u8 = 6;

#[inline(always)]
pub(super) fn is_ipv6(words: &[u64]) -> bool {
    words[0] & IS_IPV6 != 0
}

#[inline(always)]
pub(super) fn from_key(key: &FlowKey, tcp_flags: u8) -> Words {
    let (addresses, &[a, b, c, d, protocol]) =
        key.as_bytes().split_last_chunk().expect("a flow key has ports");
    let mut words = [0; IPV6_WORDS];
    let is_ipv6 = matches!(key, FlowKey::V6(_));
    words[0] = u64::from_le_bytes([a, b, c, d, protocol, is_ipv6.into(), tcp_flags, 0]);
    for (word, bytes) in words[1..].iter_mut().zip(addresses.as_chunks().0) {
        *word = u64::from_le_bytes(*bytes);
    }
    words
}

pub(super) fn to_key(words: &[u64]) -> FlowKey {
    fn pack<const N: usize>(words: &[u64]) -> [u8; N] {
        let (mut key, bytes) = ([0; N], bytemuck::cast_slice(words));
        key[..N - 5].copy_from_slice(&bytes[8..][..N - 5]);
        key[N - 5..].copy_from_slice(&bytes[..5]);
        key
    }
    if is_ipv6(words) { FlowKey::V6(pack(words)) } else { FlowKey::V4(pack(words)) }
}

#[inline(always)]
pub(super) fn masked<const W: usize>(words: &[u64; W], mask: &[u64; W]) -> [u64; W] {
    let mut masked = *words;
    for (word, mask) in masked.iter_mut().zip(mask) {
        *word &= mask;
    }
    masked
}

#[inline(always)]
pub(super) fn hash(hasher: &KeyHasher, words: &[u64]) -> u64 {
    hasher.hash(bytemuck::cast_slice(words))
}

/// The key of the opposite direction.
#[inline(always)]
fn reversed<const W: usize>(words: &[u64; W]) -> [u64; W] {
    let mut reversed = *words;
    reversed[0] = words[0] & !(SPORT | DPORT) | u64::from((words[0] as u32).rotate_left(16));
    if W == IPV4_WORDS {
        reversed[1] = words[1].rotate_left(32);
    } else {
        reversed[1..3].copy_from_slice(&words[3..]);
        reversed[3..].copy_from_slice(&words[1..3]);
    }
    reversed
}

/// A key's source address and port, as numbers.
#[inline(always)]
fn source<const W: usize>(words: &[u64; W]) -> (u128, u16) {
    let address = if W == IPV4_WORDS {
        (words[1] as u32).swap_bytes().into()
    } else {
        u128::from(words[1].swap_bytes()) << 64 | u128::from(words[2].swap_bytes())
    };
    (address, (words[0] as u16).swap_bytes())
}

/// The direction whose source is the lower end, first under `mask` and then in whole.
#[inline(always)]
pub(super) fn oriented<const W: usize>(words: &[u64; W], mask: &[u64; W]) -> [u64; W] {
    let reversed = reversed(words);
    let rank = |words| (source(&masked(words, mask)), source(words));
    std::hint::select_unpredictable(rank(&reversed) < rank(words), reversed, *words)
}
