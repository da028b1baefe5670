//! The C calls that the sides are made of.

use std::ptr::{null, null_mut};
use std::time::{Duration, Instant};

use flowtally_bench::c::*;
use flowtally_bench::ok;

/// What a packet loop gets from its queue.
pub const BURST: usize = 32;

/// Keys, and their weights if they have any.
pub type Stream<'a, const N: usize> = (&'a [[u8; N]], Option<&'a [u64]>);

pub struct Sketch(*mut flowtally_sketch);
struct Ingest(*mut flowtally_ingest);

// SAFETY: each sketch is used by one thread at a time.
unsafe impl Sync for Sketch {}
// SAFETY: an ingest is for many threads.
unsafe impl Sync for Ingest {}

/// Times `work(thread, its share)` on `threads` threads, which take turns at the first two cores.
pub fn on_threads<const N: usize>(
    threads: usize,
    (keys, weights): Stream<N>,
    work: impl Fn(usize, Stream<N>) + Sync,
) -> Duration {
    let (share, work, ready) = (keys.len() / threads, &work, &std::sync::Barrier::new(threads));
    std::thread::scope(|scope| {
        let spawn = |thread: usize| {
            let range = thread * share..(thread + 1) * share;
            scope.spawn(move || {
                pin(thread % 2);
                ready.wait();
                let start = Instant::now();
                work(thread, (&keys[range.clone()], weights.map(|all| &all[range])));
                (start, Instant::now())
            })
        };
        let running: Vec<_> = (0..threads).map(spawn).collect();
        let times = running.into_iter().map(|thread| thread.join().expect("no panic"));
        let (start, end) = times.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).expect("a thread");
        end - start
    })
}

pub fn pin(core: usize) {
    assert!(core_affinity::set_for_current(core_affinity::CoreId { id: core }));
}

fn in_bursts<const N: usize>(
    (keys, weights): Stream<N>,
    add: impl Fn(&[[u8; N]], *const u64) -> flowtally_status,
) {
    for (i, burst) in keys.chunks(BURST).enumerate() {
        ok(add(burst, weights.map_or(null(), |all| all[i * BURST..].as_ptr())));
    }
}

impl Sketch {
    pub fn new(config: flowtally_sketch_config) -> Self {
        let (config, mut sketch) =
            (flowtally_sketch_config { struct_size: size_of_val(&config), ..config }, null_mut());
        // SAFETY: the pointers are valid.
        ok(unsafe { flowtally_sketch_new(&config, &mut sketch, null_mut()) });
        Self(sketch)
    }

    /// Empties it for the next lap.
    pub fn cleared(&self) -> &Self {
        // SAFETY: the handle is live.
        ok(unsafe { flowtally_sketch_clear(self.0) });
        self
    }

    pub fn memory_bytes(&self) -> usize {
        // SAFETY: the handle is live.
        unsafe { flowtally_sketch_memory_bytes(self.0) }
    }

    pub fn add<const N: usize>(&self, stream: Stream<N>) {
        // SAFETY: the handle is live, and the burst is as described.
        in_bursts(stream, |keys, weights| unsafe {
            flowtally_sketch_add_burst(
                self.0,
                keys.as_ptr().cast(),
                N,
                N,
                keys.len(),
                weights,
                null_mut(),
            )
        });
    }

    pub fn add_bulk<const N: usize>(&self, config: flowtally_bulk_config, keys: &[[u8; N]]) {
        let (config, n) =
            (flowtally_bulk_config { struct_size: size_of_val(&config), ..config }, keys.len());
        // SAFETY: the handle is live, and the keys are as described.
        ok(unsafe {
            flowtally_sketch_add_bulk(
                self.0,
                &config,
                keys.as_ptr().cast(),
                N,
                N,
                n,
                null(),
                null_mut(),
                null_mut(),
            )
        });
    }

    /// The time that `threads` writers take, to their last flush, and the ingest's memory.
    pub fn add_by_writers<const N: usize>(
        &self,
        threads: usize,
        batch: u32,
        stream: Stream<N>,
    ) -> (Duration, usize) {
        let config = flowtally_ingest_config {
            struct_size: size_of::<flowtally_ingest_config>(),
            max_writers: 0,
            batch,
        };
        let mut ingest = Ingest(null_mut());
        // SAFETY: the handles are live until they are freed, and the bursts are as described.
        unsafe {
            ok(flowtally_sketch_ingest(self.0, &config, &mut ingest.0, null_mut()));
            let ingest = &ingest;
            let time = on_threads(threads, stream, |_, share| {
                let mut writer = null_mut();
                ok(flowtally_ingest_writer(ingest.0, &mut writer));
                in_bursts(share, |keys, weights| {
                    flowtally_writer_add_burst(
                        writer,
                        keys.as_ptr().cast(),
                        N,
                        N,
                        keys.len(),
                        weights,
                        null_mut(),
                    )
                });
                ok(flowtally_writer_free(writer));
            });
            let bytes = flowtally_ingest_memory_bytes(ingest.0);
            ok(flowtally_ingest_free(ingest.0));
            (time, bytes)
        }
    }
}

impl Drop for Sketch {
    fn drop(&mut self) {
        // SAFETY: the handle is live, and not used again.
        unsafe { flowtally_sketch_free(self.0) }
    }
}
