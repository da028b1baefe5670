//! The name of the probe that a monitor runs in.

use std::ffi::CStr;

use arrayvec::ArrayString;

use crate::error::{Error, Result, ensure};

/// The longest name in bytes, which is enough for any host name.
const MAX_LEN: usize = 255;

/// Checked text and then a NUL, so that C can read it in place.
#[derive(Clone, Copy)]
pub(super) struct Name(ArrayString<{ MAX_LEN + 1 }>);

impl Name {
    pub(super) fn new(text: &str) -> Result<Self> {
        ensure(text.len() <= MAX_LEN, Error::invalid(c"name must be at most 255 bytes"))?;
        // Names come out of other people's snapshots, and go to terminals and logs.
        ensure(
            !text.contains(char::is_control),
            Error::invalid(c"name must have no control characters"),
        )?;
        let mut name = ArrayString::new();
        name.push_str(text);
        name.push('\0');
        Ok(Self(name))
    }

    pub(super) fn as_str(&self) -> &str {
        self.0.trim_end_matches('\0')
    }

    pub(super) fn as_c_str(&self) -> &CStr {
        CStr::from_bytes_until_nul(self.0.as_bytes()).unwrap_or_default()
    }
}
