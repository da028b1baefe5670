//! The name of the probe that a monitor runs in.

use std::ffi::CStr;

use crate::error::{Error, Result, ensure};
use crate::memory::{Allocator, Buffer};

/// The longest name in bytes, which is enough for any host name.
const MAX_LEN: usize = 255;

/// Checked text and then a NUL, so that C can read it in place. It is not inline, because a monitor
/// is copied several times over a small stack while it is made.
pub(super) struct Name(Buffer<u8>);

impl Name {
    pub(super) fn new(text: &str, allocator: Allocator) -> Result<Self> {
        ensure(text.len() <= MAX_LEN, Error::invalid(c"name must be at most 255 bytes"))?;
        // Names come out of other people's snapshots, and go to terminals and logs.
        ensure(
            !text.contains(char::is_control),
            Error::invalid(c"name must have no control characters"),
        )?;
        let mut bytes = Buffer::zeroed(text.len() + 1, allocator)?;
        bytes[..text.len()].copy_from_slice(text.as_bytes());
        Ok(Self(bytes))
    }

    pub(super) fn size_bytes(&self) -> usize {
        self.0.size_bytes()
    }

    pub(super) fn as_str(&self) -> &str {
        self.as_c_str().to_str().unwrap_or_default()
    }

    pub(super) fn as_c_str(&self) -> &CStr {
        CStr::from_bytes_until_nul(&self.0).unwrap_or_default()
    }
}
