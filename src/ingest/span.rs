//! Where keys lie in the writers' rings.

/// A ring holds this many batches, so that its writer can run ahead of the table's parts.
pub(super) const SLOTS: usize = 4;
pub(super) const MAX_BATCH: usize = 1 << 20;
pub(super) const MAX_WRITERS: usize = 1 << 12;

/// Neighbouring keys in one slot of one writer's ring.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Span {
    pub(super) writer: usize,
    pub(super) slot: usize,
    /// The first key's index in the slot.
    pub(super) start: usize,
    pub(super) len: usize,
}

impl Span {
    /// The `len` keys that follow the first `skip`.
    #[inline(always)]
    pub(super) fn part(self, skip: usize, len: usize) -> Self {
        assert!(skip + len <= self.len);
        Self { start: self.start + skip, len, ..self }
    }

    /// All but the first `skip` keys.
    #[inline(always)]
    pub(super) fn after(self, skip: usize) -> Self {
        self.part(skip, self.len - skip)
    }

    /// The slot's earlier keys.
    #[inline(always)]
    pub(super) fn before(self) -> Self {
        Self { start: 0, len: self.start, ..self }
    }

    pub(super) fn pack(self) -> u64 {
        let Self { writer, slot, start, len } = self;
        (writer as u64) << 52 | (slot as u64) << 48 | (start as u64) << 24 | len as u64
    }

    pub(super) fn unpack(word: u64) -> Self {
        let field = |shift: u32, bits: u32| (word >> shift & ((1 << bits) - 1)) as usize;
        Self { writer: field(52, 12), slot: field(48, 4), start: field(24, 24), len: field(0, 24) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_spans_survive_packing() {
        for (start, len) in [(0, MAX_BATCH), (MAX_BATCH - 1, 1)] {
            let span = Span { writer: MAX_WRITERS - 1, slot: SLOTS - 1, start, len };
            assert_eq!(Span::unpack(span.pack()), span);
        }
    }
}
