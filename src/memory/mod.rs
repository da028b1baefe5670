//! Fallible, aligned memory from the caller's allocator or the system's.
//!
//! `Vec` and `Box` abort the process when memory runs out, and cannot take a C caller's allocator.
//! [`Buffer`] and [`Boxed`] stand in for them.

mod allocator;
mod boxed;
mod buffer;

pub use allocator::Allocator;
pub(crate) use boxed::Boxed;
pub(crate) use buffer::Buffer;

pub(crate) const CACHE_LINE: usize = 64;

#[cfg(test)]
mod tests {
    use std::rc::Rc;

    use testkit::MeteredAllocator;

    use super::*;
    use crate::{Error, ErrorKind};

    #[test]
    fn buffers_are_zeroed_and_aligned_at_every_size() {
        for len in [1, 100, (2 << 20) - 1, 2 << 20, (5 << 20) + 3] {
            let buffer = Buffer::<u8>::zeroed(len, Allocator::default()).unwrap();
            assert_eq!(buffer.as_ptr().addr() % CACHE_LINE, 0);
            assert!(buffer.len() == len && buffer.iter().all(|&byte| byte == 0));
        }
    }

    #[test]
    fn absurd_sizes_are_errors() {
        for len in [usize::MAX / 16, usize::MAX] {
            let refused = Buffer::<u64>::zeroed(len, Allocator::default()).err().unwrap();
            assert_eq!(refused.kind(), ErrorKind::NoMemory);
        }
    }

    #[test]
    fn the_callers_allocator_gets_every_block_back() {
        let meter = MeteredAllocator::leaked();
        let buffer = Buffer::<u64>::zeroed(10, Allocator::new(meter)).unwrap();
        assert_eq!(*buffer, [0; 10]);
        let boxed = Boxed::new(buffer, Allocator::new(meter)).unwrap();
        assert_eq!(meter.live_bytes(), 80 + Boxed::<Buffer<u64>>::SIZE);
        drop(boxed);
        assert_eq!(meter.live_bytes(), 0);
    }

    #[test]
    fn a_failed_fill_drops_what_it_made() {
        let shared = Rc::new(());
        let make = |i| if i < 3 { Ok(Rc::clone(&shared)) } else { Err(Error::NO_MEMORY) };
        assert!(Buffer::from_fn(5, Allocator::default(), make).is_err());
        assert_eq!(Rc::strong_count(&shared), 1);
    }
}
