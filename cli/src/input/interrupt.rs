//! Ctrl-C on a live capture.
//!
//! It also reaches the program that writes the pipe, which flushes and ends. Outliving that program
//! gives the counts of all that it captured.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::SIGINT;
use signal_hook::flag;

/// Whether the next Ctrl-C ends this process.
static IS_FATAL: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let is_fatal = Arc::default();
    // Without the handlers, every Ctrl-C is fatal, which is no reason to stop.
    let _ = flag::register_conditional_default(SIGINT, Arc::clone(&is_fatal))
        .and_then(|_| flag::register(SIGINT, Arc::clone(&is_fatal)));
    is_fatal
});

/// Runs `read`, during which only a second Ctrl-C ends this process, and then `on_interrupt` if
/// there was one.
pub fn outliving_one<R>(read: impl FnOnce() -> R, on_interrupt: impl FnOnce()) -> R {
    IS_FATAL.store(false, SeqCst);
    let result = read();
    if IS_FATAL.swap(true, SeqCst) {
        on_interrupt();
    }
    result
}
