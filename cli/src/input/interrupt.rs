//! Ctrl-C and SIGTERM on a live capture.
//!
//! Ctrl-C also reaches the program that writes the pipe, which flushes and ends. So the first
//! signal only sets a deadline, and what that program still sends is counted.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, OnceLock};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// How long to wait for the pipe to close. SIGTERM often does not reach the pipe's writer at all.
const AFTER_SIGINT: Duration = Duration::from_secs(3);
const AFTER_SIGTERM: Duration = Duration::from_millis(500);

/// What the handlers write.
#[derive(Default)]
struct Signals {
    next_is_fatal: Arc<AtomicBool>,
    /// The number of the last signal, or 0.
    last: Arc<AtomicUsize>,
}

static SIGNALS: LazyLock<Signals> = LazyLock::new(|| {
    let signals = Signals::default();
    for signal in [SIGINT, SIGTERM] {
        // If this fails, signals just end the process as usual.
        let _ = flag::register_conditional_default(signal, Arc::clone(&signals.next_is_fatal))
            .and_then(|_| flag::register(signal, Arc::clone(&signals.next_is_fatal)))
            .and_then(|_| flag::register_usize(signal, Arc::clone(&signals.last), signal as _));
    }
    signals
});
static DEADLINE: OnceLock<Instant> = OnceLock::new();

/// While it lives, only a second signal ends the process.
pub struct SignalGuard(());

impl SignalGuard {
    pub fn install() -> Self {
        SIGNALS.next_is_fatal.store(false, SeqCst);
        Self(())
    }

    pub fn was_interrupted(&self) -> bool {
        deadline().is_some()
    }
}

impl Drop for SignalGuard {
    fn drop(&mut self) {
        SIGNALS.next_is_fatal.store(true, SeqCst);
    }
}

/// When to stop waiting for pipes, if there was a signal.
pub fn deadline() -> Option<Instant> {
    let grace = match SIGNALS.last.load(SeqCst) as i32 {
        0 => return None,
        SIGINT => AFTER_SIGINT,
        _ => AFTER_SIGTERM,
    };
    Some(*DEADLINE.get_or_init(|| Instant::now() + grace))
}
