//! Scoped threads that cannot abort the host, as the standard library's do when `malloc` fails.

pub(super) use system::{processors, with_helpers};

#[cfg(target_os = "linux")]
mod system {
    use std::any::Any;
    use std::ffi::c_void;
    use std::panic::{self, AssertUnwindSafe};
    use std::ptr;
    use std::sync::Mutex;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use arrayvec::ArrayVec;

    use crate::ingest::bulk::MAX_THREADS;

    /// What every helper thread is given.
    struct ThreadArgs<'a> {
        help: &'a (dyn Fn(usize) + Sync),
        next_number: AtomicUsize,
        panic: Mutex<Option<Box<dyn Any + Send>>>,
    }

    /// The threads that were started. It joins them when dropped, so also if the caller's thread
    /// unwinds. The list is borrowed, since each move of it would take 8 KiB of stack.
    struct Running<'a>(&'a mut ArrayVec<libc::pthread_t, { MAX_THREADS as usize }>);

    impl Drop for Running<'_> {
        fn drop(&mut self) {
            for &thread in self.0.iter() {
                // SAFETY: we started it, and join it only here.
                unsafe { libc::pthread_join(thread, ptr::null_mut()) };
            }
        }
    }

    extern "C" fn enter(args: *mut c_void) -> *mut c_void {
        // SAFETY: `with_helpers` keeps `args` until this thread has ended.
        let args = unsafe { &*args.cast::<ThreadArgs<'_>>() };
        let help = || (args.help)(args.next_number.fetch_add(1, Relaxed));
        if let Err(panic) = panic::catch_unwind(AssertUnwindSafe(help))
            && let Ok(mut first) = args.panic.lock()
        {
            first.get_or_insert(panic);
        }
        ptr::null_mut()
    }

    /// Runs `help(1)`, `help(2)` and so on, on as many of `wanted` threads as can be started, and
    /// `lead` here with how many those are. A helper's panic goes on here once all have ended.
    pub(crate) fn with_helpers<R>(
        wanted: usize,
        help: &(dyn Fn(usize) + Sync),
        lead: impl FnOnce(usize) -> R,
    ) -> R {
        let args = ThreadArgs { help, next_number: AtomicUsize::new(1), panic: Mutex::new(None) };
        let start = |_| {
            let (mut thread, args) = (0 as _, ptr::from_ref(&args).cast_mut().cast());
            // SAFETY: `args` is `Sync`, and outlives `running`, which joins the thread.
            let error = unsafe { libc::pthread_create(&mut thread, ptr::null(), enter, args) };
            (error == 0).then_some(thread)
        };
        let mut threads = ArrayVec::new();
        let running = Running(&mut threads);
        running.0.extend((0..wanted.min(MAX_THREADS as usize)).map_while(start));
        let result = lead(running.0.len());
        drop(running);
        match args.panic.into_inner() {
            Ok(Some(panic)) => panic::resume_unwind(panic),
            _ => result,
        }
    }

    /// How many processors this thread may run on.
    pub(crate) fn processors() -> usize {
        // SAFETY: a set is plain bits, and the call is told its size.
        unsafe {
            let mut set = std::mem::zeroed();
            libc::sched_getaffinity(0, size_of_val(&set), &mut set);
            libc::CPU_COUNT(&set).max(1) as usize
        }
    }
}

/// Other systems use the standard library's threads.
#[cfg(not(target_os = "linux"))]
mod system {
    use std::thread;

    pub(crate) fn with_helpers<R>(
        wanted: usize,
        help: &(dyn Fn(usize) + Sync),
        lead: impl FnOnce(usize) -> R,
    ) -> R {
        thread::scope(|scope| {
            let start = |number| thread::Builder::new().spawn_scoped(scope, move || help(number));
            lead((1..=wanted).map_while(|number| start(number).ok()).count())
        })
    }

    pub(crate) fn processors() -> usize {
        thread::available_parallelism().map_or(1, usize::from)
    }
}
