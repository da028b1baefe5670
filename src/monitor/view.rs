//! What a view selects, and what makes a group in it.

use std::fmt;

use arrayvec::ArrayString;

use super::words::{self, DPORT, IS_IPV6, PROTO, SPORT, Words};
use crate::flow::FlowKey;
use crate::unit::Unit;

/// The longest text of one view, once extra spaces are gone.
pub(crate) const MAX_TEXT_LEN: usize = 191;

/// One way to group traffic, parsed from text such as `dst/24 by=bytes distinct=src`.
///
/// | Part | Meaning |
/// |---|---|
/// | `src`, `dst`, `sport`, `dport`, `proto`, joined by commas | The fields of a group. `flow` is all five. |
/// | `src/24`, `dst/24/56` | Prefix lengths for IPv4 and IPv6. The second defaults to twice the first. |
/// | `by=packets`, `by=bytes` | What makes a group heavy |
/// | `distinct=FIELDS` | Also estimate how many different values of these each listed group had |
/// | `proto=tcp`, `proto=47` | Only this protocol |
/// | `flags=syn,!ack` | Only TCP packets with these flags set, and those not |
/// | `both` | The two directions are one group, with the lower end as its source |
///
/// A view prints as it was written, in lower case and without extra spaces. Two are equal if they
/// mean the same.
#[derive(Clone, Copy)]
pub struct View {
    pub(super) rule: Rule,
    pub(super) unit: Unit,
    pub(super) text: ArrayString<MAX_TEXT_LEN>,
}

/// All that decides a packet's group and its distinct value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Rule {
    pub(super) fields: Fields,
    pub(super) distinct: Option<Fields>,
    pub(super) filter: Filter,
    pub(super) is_both: bool,
}

/// A packet is selected if these bits of its first word have these values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Filter {
    pub(super) bits: u64,
    pub(super) values: u64,
}

/// Some of a flow's five fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fields {
    /// The source address.
    pub src: Option<Prefix>,
    /// The destination address.
    pub dst: Option<Prefix>,
    /// The source port.
    pub sport: bool,
    /// The destination port.
    pub dport: bool,
    /// The IP protocol.
    pub proto: bool,
}

/// How many leading bits of an address count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Prefix {
    /// 0 to 32.
    pub ipv4: u8,
    /// 0 to 128.
    pub ipv6: u8,
}

impl Prefix {
    pub(super) const WHOLE: Self = Self { ipv4: 32, ipv6: 128 };
}

/// The bits of a key that some fields cover: for IPv4, then for IPv6.
#[derive(Clone, Copy)]
pub(super) struct FieldMasks([Words; 2]);

impl Fields {
    pub(super) fn masks(&self) -> FieldMasks {
        let bits = |is_in: bool, bits| if is_in { bits } else { 0 };
        let first = bits(self.sport, SPORT) | bits(self.dport, DPORT) | bits(self.proto, PROTO);
        let version = bits(self.src.or(self.dst).is_some(), IS_IPV6);
        let leading = |len: u8| !u128::MAX.checked_shr(len.into()).unwrap_or(0);
        let prefixes = [self.src, self.dst].map(|end| end.unwrap_or(Prefix { ipv4: 0, ipv6: 0 }));
        let [src, dst] = prefixes.map(|prefix| leading(prefix.ipv4).swap_bytes() as u64);
        let ipv4 = [first, src | dst << 32, 0, 0, 0];
        let [src, dst] = prefixes.map(|prefix| leading(prefix.ipv6).swap_bytes());
        let [src, dst] = [src, dst].map(|mask| [mask as u64, (mask >> 64) as u64]);
        FieldMasks([ipv4, [first | version, src[0], src[1], dst[0], dst[1]]])
    }
}

impl FieldMasks {
    #[inline(always)]
    pub(super) fn of(&self, is_ipv6: bool) -> &Words {
        &self.0[usize::from(is_ipv6)]
    }

    /// Without addresses, the keys of the two IP versions are one and the same.
    #[inline(always)]
    pub(super) fn has_addresses(&self) -> bool {
        words::is_ipv6(self.of(true))
    }

    #[inline(always)]
    pub(super) fn apply(&self, words: &Words) -> Words {
        words::masked(words, self.of(words::is_ipv6(words)))
    }

    /// Turns a key round if its destination is the lower end.
    #[inline(always)]
    pub(super) fn orient(&self, words: &mut Words, is_ipv6: bool) {
        if is_ipv6 {
            *words = words::oriented(words, self.of(true));
        } else {
            let [first, addresses, ..] = *self.of(false);
            [words[0], words[1]] = words::oriented(&[words[0], words[1]], &[first, addresses]);
        }
    }
}

impl Filter {
    #[inline(always)]
    pub(super) fn selects(&self, first_word: u64) -> bool {
        first_word & self.bits == self.values
    }
}

impl Rule {
    /// The words of a key, turned round if the view wants the other direction.
    fn oriented(&self, key: &FlowKey) -> Words {
        let mut words = words::from_key(key, 0);
        if self.is_both {
            self.fields.masks().orient(&mut words, matches!(key, FlowKey::V6(_)));
        }
        words
    }

    /// The group of a flow, selected or not. A group's own key gives that group.
    pub(super) fn group(&self, key: &FlowKey) -> Words {
        self.fields.masks().apply(&self.oriented(key))
    }
}

impl View {
    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// The fields that make a group.
    pub fn fields(&self) -> Fields {
        self.rule.fields
    }

    /// The fields of `distinct=`.
    pub fn distinct(&self) -> Option<Fields> {
        self.rule.distinct
    }

    /// The unit of `by=`, or else [`Unit::Unspecified`].
    pub fn unit(&self) -> Unit {
        self.unit
    }

    /// Whether the two directions are one group.
    pub fn is_both(&self) -> bool {
        self.rule.is_both
    }

    /// The key of a packet's group, or `None` if the view does not select it. That key is zero
    /// outside the view's fields and prefixes, and is an IPv4 key if the view has no address.
    pub fn group_of(&self, key: &FlowKey, tcp_flags: u8) -> Option<FlowKey> {
        let is_selected = self.rule.filter.selects(words::from_key(key, tcp_flags)[0]);
        is_selected.then(|| words::to_key(&self.rule.group(key)))
    }

    /// The value of a flow that `distinct=` counts, in the same form.
    pub fn distinct_of(&self, key: &FlowKey) -> Option<FlowKey> {
        Some(words::to_key(&self.rule.distinct?.masks().apply(&self.rule.oriented(key))))
    }
}

impl PartialEq for View {
    fn eq(&self, other: &Self) -> bool {
        (self.rule, self.unit) == (other.rule, other.unit)
    }
}

impl Eq for View {}

impl fmt::Display for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}

impl fmt::Debug for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "View({self})")
    }
}
