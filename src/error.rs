//! What can go wrong, and why.

use std::ffi::CStr;
use std::fmt;

/// The result of a fallible call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The class of an [`Error`]. Each has a status of its own in C.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument or setting is out of range.
    Invalid,
    /// The allocator refused.
    NoMemory,
    /// There is no room for this update.
    Full,
    /// More was removed than is there.
    NotFound,
    /// A count or the total would pass its largest value.
    Overflow,
    /// Settings differ in a merge, or labels do not explain a braid.
    Mismatch,
    /// The bytes are not a whole snapshot of this kind.
    Corrupt,
    /// The caller's buffer is too small.
    TooSmall,
    /// The settings rule this call out, or a snapshot's format is newer than this library.
    Unsupported,
    /// A decode gave bounds, not exact counts.
    Unresolved,
    /// The structure is lent to an ingest, writers are still open, or another thread is using this
    /// writer number of a monitor.
    Busy,
    /// A bug in this library.
    Internal,
}

/// A refused call: its class, and a sentence that names the cause.
///
/// The sentence is static, so an error costs no allocation and C can keep it for ever.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    why: &'static CStr,
}

impl Error {
    pub(crate) const NO_MEMORY: Self =
        Self::new(ErrorKind::NoMemory, c"the memory could not be allocated");
    pub(crate) const TOTAL_OVERFLOW: Self =
        Self::new(ErrorKind::Overflow, c"the total would pass 2^64 - 1");
    pub(crate) const NOT_FOUND: Self =
        Self::new(ErrorKind::NotFound, c"the weight to remove is more than the count");

    pub(crate) const fn new(kind: ErrorKind, why: &'static CStr) -> Self {
        Self { kind, why }
    }

    pub(crate) const fn invalid(why: &'static CStr) -> Self {
        Self::new(ErrorKind::Invalid, why)
    }

    pub(crate) const fn mismatch(why: &'static CStr) -> Self {
        Self::new(ErrorKind::Mismatch, why)
    }

    pub(crate) const fn corrupt(why: &'static CStr) -> Self {
        Self::new(ErrorKind::Corrupt, why)
    }

    pub(crate) const fn unsupported(why: &'static CStr) -> Self {
        Self::new(ErrorKind::Unsupported, why)
    }

    /// This error as the end of a burst that applied `done` keys.
    pub(crate) const fn after(self, done: usize) -> BurstError {
        BurstError { done, error: self }
    }

    pub(crate) const fn why(self) -> &'static CStr {
        self.why
    }

    /// The class of this error. Match on this; the wording may change.
    pub const fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.why.to_string_lossy())
    }
}

impl std::error::Error for Error {}

/// Fails with `error` unless `condition` holds.
#[inline]
pub(crate) fn ensure(condition: bool, error: Error) -> Result<()> {
    if condition { Ok(()) } else { Err(error) }
}

/// A burst that stopped at a refused key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BurstError {
    /// How many keys were applied, which is also the index of the refused one.
    pub done: usize,
    /// Why that key was refused.
    pub error: Error,
}

impl fmt::Display for BurstError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (after {} keys of the burst)", self.error, self.done)
    }
}

impl std::error::Error for BurstError {}

impl From<BurstError> for Error {
    fn from(burst: BurstError) -> Self {
        burst.error
    }
}
