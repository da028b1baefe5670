//! The panic guard: no bug of ours may unwind into C, abort the host or print in its name.

use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::{Once, OnceLock};

use crate::error::{Error, ErrorKind, Result};

pub(super) const PANICKED: Error =
    Error::new(ErrorKind::Internal, c"a bug in flowtally was caught");

/// Runs `call`, and turns a panic into [`PANICKED`].
#[inline(always)]
pub(super) fn guard<R>(call: impl FnOnce() -> Result<R>) -> Result<R> {
    // Unwind safety: whoever lends `call` a handle poisons it on this error.
    panic::catch_unwind(AssertUnwindSafe(call)).unwrap_or(Err(PANICKED))
}

/// Stops this crate's panics from printing, unless `RUST_BACKTRACE` asks to see them. Other Rust
/// code that shares our copy of the standard library keeps its hook.
pub(super) fn silence_own_panics() {
    type Hook = Box<dyn Fn(&PanicHookInfo<'_>) + Send + Sync>;
    static INSTALL: Once = Once::new();
    static EARLIER: OnceLock<Hook> = OnceLock::new();

    fn hook(info: &PanicHookInfo<'_>) {
        let our_sources = file!().trim_end_matches("ffi/guard.rs");
        let ours = info.location().is_some_and(|place| place.file().starts_with(our_sources));
        if let Some(earlier) = EARLIER.get()
            && (!ours || std::env::var_os("RUST_BACKTRACE").is_some())
        {
            earlier(info);
        }
    }

    // Hooks cannot change during a panic, and a failing unit test must be heard.
    if !std::thread::panicking() && !cfg!(test) {
        INSTALL.call_once(|| {
            EARLIER.get_or_init(panic::take_hook);
            panic::set_hook(Box::new(hook));
        });
    }
}
