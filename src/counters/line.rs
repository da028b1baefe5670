//! How pools lie in a cache line, so that reaching a counter costs one miss.

/// One cache line: the pools' words, then their configuration numbers.
pub(crate) type Line = [u64; 8];

/// How much of a line the configuration numbers take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LineFormat {
    /// Eight words of fixed counters, which need no configuration numbers.
    Bare,
    /// Seven words and seven bytes.
    Narrow,
    /// Six words and six 16-bit numbers.
    Wide,
}

impl LineFormat {
    pub(super) fn holding(configurations: u32) -> Self {
        if configurations <= 1 << 8 { Self::Narrow } else { Self::Wide }
    }

    #[inline(always)]
    pub(super) const fn pools(self) -> usize {
        match self {
            Self::Bare => 8,
            Self::Narrow => 7,
            Self::Wide => 6,
        }
    }

    #[inline(always)]
    pub(super) fn config(self, line: &Line, pool: usize) -> usize {
        match self {
            Self::Bare => 0,
            Self::Narrow => bytemuck::cast_ref::<_, [u8; 64]>(line)[56 + pool].into(),
            Self::Wide => bytemuck::cast_ref::<_, [u16; 32]>(line)[24 + pool].into(),
        }
    }

    #[inline(always)]
    pub(super) fn set_config(self, line: &mut Line, pool: usize, config: u32) {
        match self {
            Self::Bare => {}
            Self::Narrow => bytemuck::cast_mut::<_, [u8; 64]>(line)[56 + pool] = config as u8,
            Self::Wide => bytemuck::cast_mut::<_, [u16; 32]>(line)[24 + pool] = config as u16,
        }
    }
}
