//! The panic guard: no bug of ours may unwind into C, abort the host or print in its name.

use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, ErrorKind, Result};

pub(super) const PANICKED: Error =
    Error::new(ErrorKind::Internal, c"a bug in flowtally was caught");

/// Runs `call`, and turns a panic into [`PANICKED`].
#[inline(always)]
pub(super) fn guard<R>(call: impl FnOnce() -> Result<R>) -> Result<R> {
    // Unwind safety: whoever lends `call` a handle poisons it on this error.
    panic::catch_unwind(AssertUnwindSafe(call)).unwrap_or(Err(PANICKED))
}

/// Stops this crate's panics from printing, unless `RUST_BACKTRACE` asks to see them.
///
/// Other Rust code may share our copy of the standard library, and so its hook. Where our panics
/// cannot be told from theirs, the hook is left alone.
pub(super) fn silence_own_panics() {
    type Hook = Box<dyn Fn(&PanicHookInfo<'_>) + Send + Sync>;
    // Not a `Once`, on which a child that was forked meanwhile would wait for ever.
    static HAS_RUN: AtomicBool = AtomicBool::new(false);
    static EARLIER: OnceLock<(Hook, &str)> = OnceLock::new();

    fn hook(info: &PanicHookInfo<'_>) {
        let Some((earlier, our_files)) = EARLIER.get() else { return };
        let ours = info.location().is_some_and(|place| place.file().starts_with(our_files));
        if !ours || std::env::var_os("RUST_BACKTRACE").is_some() {
            earlier(info);
        }
    }

    // Hooks cannot change during a panic, and a failing unit test must be heard.
    if !std::thread::panicking()
        && !cfg!(test)
        && !HAS_RUN.swap(true, Ordering::Relaxed)
        && let Some(our_files) = prefix_of_our_files()
    {
        EARLIER.get_or_init(|| (panic::take_hook(), our_files));
        panic::set_hook(Box::new(hook));
    }
}

/// What starts the path of each file that our panics can come from, and of no file of the host's.
fn prefix_of_our_files() -> Option<&'static str> {
    // The shared library has its own copy of the standard library, and so has the archive that
    // CMake builds. There every panic is ours.
    if option_env!("FLOWTALLY_PRIVATE_STD").is_some() || is_own_shared_library() {
        return Some("");
    }
    // A bare "src/" tells nothing: Cargo gives it to any package that it builds in place.
    file!().strip_suffix("ffi/guard.rs").filter(|&prefix| prefix != "src/")
}

#[cfg(unix)]
fn is_own_shared_library() -> bool {
    static IN_THIS_FILE: u8 = 0;
    // SAFETY: zero bytes are a valid `Dl_info`, and a name that `dladdr` gives is a C string that
    // lives for as long as this code is loaded.
    let path = unsafe {
        let mut found: libc::Dl_info = std::mem::zeroed();
        if libc::dladdr((&raw const IN_THIS_FILE).cast(), &mut found) == 0
            || found.dli_fname.is_null()
        {
            return false;
        }
        std::ffi::CStr::from_ptr(found.dli_fname).to_bytes()
    };
    path.rsplit(|&byte| byte == b'/').next().is_some_and(|name| name.starts_with(b"libflowtally."))
}

#[cfg(not(unix))]
fn is_own_shared_library() -> bool {
    false
}
