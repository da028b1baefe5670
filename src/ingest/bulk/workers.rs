//! What the threads of a bulk build do.
//!
//! For each batch, all threads hash the keys together, meet at a barrier, and then each adds the
//! batch to its own rows. That is the only barrier: a thread that is done with its rows goes on to
//! hash the next batch, into the ring's next slot. The top-k list runs one batch behind the rows,
//! on the caller's thread.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::time::{Duration, Instant};

use arrayvec::ArrayVec;
use crossbeam_utils::CachePadded;

use super::OnWork;
use super::pairing::{self, Share, Swap};
use super::threads::with_helpers;
use crate::error::Result;
use crate::ingest::affinity::share;
use crate::ingest::key_format::KeyFormat;
use crate::ingest::lock::{Poison, SpinLock};
use crate::ingest::ring::Ring;
use crate::ingest::span::{SLOTS, Span};
use crate::keys::Keys;
use crate::simd::{Simd, dispatch};
use crate::sketch::{ListPart, MAX_ROWS, RowPart};

// One slot is being hashed, one added to the rows and one offered to the list.
const _: () = assert!(SLOTS >= 3);

pub(super) struct Job<'a> {
    pub(super) keys: Keys<'a>,
    pub(super) weights: Option<&'a [u64]>,
    pub(super) batch: usize,
    pub(super) format: &'a KeyFormat,
    pub(super) ring: &'a Ring,
    pub(super) pairs_up: bool,
    pub(super) on_work: OnWork<'a>,
}

struct Workers<'a> {
    job: Job<'a>,
    /// The locks are never contended. They let a row change hands.
    rows: ArrayVec<CachePadded<SpinLock<RowPart<'a>>>, MAX_ROWS>,
    reports: ArrayVec<CachePadded<Report>, MAX_ROWS>,
    /// How many keys have been claimed for hashing.
    claimed: CachePadded<AtomicUsize>,
    /// How often any thread has reached a barrier.
    arrivals: CachePadded<AtomicU64>,
    poison: Poison,
}

/// What a thread tells its partner.
#[derive(Default)]
struct Report {
    /// Its time for an update, as the bits of an `f64`. Even and odd batches have a place each, so
    /// that both partners plan a batch from the same figures while the next are being written.
    costs: [AtomicU64; 2],
    /// The last batch, counting from 1, in which it is done with the row that it opened.
    opened: AtomicUsize,
}

impl<'a> Job<'a> {
    pub(super) fn run(
        self,
        rows: ArrayVec<RowPart<'a>, MAX_ROWS>,
        list: Option<ListPart<'_>>,
        threads: usize,
    ) -> Result<()> {
        let mut workers = Workers {
            job: self,
            rows: ArrayVec::new(),
            reports: ArrayVec::new(),
            claimed: CachePadded::default(),
            arrivals: CachePadded::default(),
            poison: Poison::default(),
        };
        // They are filled in place, since copies would double the stack that a build takes.
        workers.reports.extend(rows.iter().map(|_| CachePadded::default()));
        workers.rows.extend(rows.into_iter().map(|row| CachePadded::new(SpinLock::new(row))));
        let workers = &workers;
        // Work is divided only once it is known how many threads could be started.
        let started = OnceLock::new();
        // A helper fails only after a panic elsewhere, which the caller's thread reports.
        let help =
            |thread| _ = workers.poison.watch(|| workers.work(thread, *started.wait(), None));
        with_helpers(threads - 1, &help, |helpers| {
            let threads = *started.get_or_init(|| 1 + helpers);
            workers.poison.watch(|| workers.work(0, threads, list))
        })
    }

    /// Where batch `number` lies in the ring.
    fn span(&self, number: usize) -> Span {
        let len = self.batch.min(self.keys.len() - number * self.batch);
        Span { writer: 0, slot: number % SLOTS, start: 0, len }
    }

    fn weights(&self, number: usize, span: Span) -> Option<&[u64]> {
        self.weights.map(|all| &all[number * self.batch + span.start..][..span.len])
    }
}

impl Workers<'_> {
    fn work(&self, thread: usize, threads: usize, mut list: Option<ListPart<'_>>) -> Result<()> {
        let (job, batches) = (&self.job, self.job.keys.len().div_ceil(self.job.batch));
        (job.on_work)(thread as u32, 0);
        let mut cost = None;
        for number in 0..=batches {
            self.hash(thread, threads, number);
            self.arrivals.fetch_add(1, AcqRel);
            let everyone = (number as u64 + 1) * threads as u64;
            self.poison.wait(|| Ok(self.arrivals.load(Acquire) >= everyone))?;

            if number < batches && thread < self.rows.len() {
                let share = self.share(thread, threads.min(self.rows.len()), number);
                let sample = self.update(thread, number, share)?;
                cost = sample.map(|sample| pairing::smoothed(cost, sample)).or(cost);
                let bits = cost.unwrap_or(0.0).to_bits();
                self.reports[thread].costs[(number + 1) % 2].store(bits, Relaxed);
            }
            if let (Some(list), Some(earlier)) = (&mut list, number.checked_sub(1)) {
                let span = job.span(earlier);
                // SAFETY: every row added that batch before the barrier, and its slot is not
                // written again until we have passed the next one.
                unsafe { job.ring.offer(list, span, job.weights(earlier, span)) };
            }
        }
        Ok(())
    }

    /// Hashes pieces of batch `number` until none is left, so a fast thread does more of them.
    fn hash(&self, thread: usize, threads: usize, number: usize) {
        let (job, first) = (&self.job, number * self.job.batch);
        let (end, piece) =
            (job.keys.len().min(first + job.batch), (job.batch / (4 * threads)).max(64));
        let claim = |start| (start < end).then(|| end.min(start + piece));
        while let Ok(start) = self.claimed.fetch_update(Relaxed, Relaxed, claim) {
            let keys = job.keys.slice(start..end.min(start + piece));
            let span = job.span(number).part(start - first, keys.len());
            let bytes_before = span.start.wrapping_mul(keys.key_len());
            // SAFETY: the claim makes these keys ours, and barriers part the slot's earlier and
            // later readers from us.
            dispatch!(Simd::current(), |_| unsafe {
                job.ring.write_keys(job.format, span, bytes_before, keys)
            });
            (job.on_work)(thread as u32, keys.len());
        }
    }

    /// What `thread` does with batch `number`, among `threads` that update rows.
    fn share(&self, thread: usize, threads: usize, number: usize) -> Share {
        let (rows_of, pair) =
            (|thread| share(thread, threads, self.rows.len()), [thread & !1, thread | 1]);
        if self.job.pairs_up && pair[1] < threads {
            let costs =
                pair.map(|one| f64::from_bits(self.reports[one].costs[number % 2].load(Relaxed)));
            if costs.iter().all(|&cost| cost > 0.0) {
                let rows = rows_of(pair[0]).start..rows_of(pair[1]).end;
                let [first, second] = pairing::divide(rows, self.job.span(number).len, costs);
                return if thread == pair[0] { first } else { second };
            }
        }
        Share { whole_rows: rows_of(thread), swap: None }
    }

    /// Does a share of batch `number`, and returns the time for an update, if it made any.
    fn update(&self, thread: usize, number: usize, share: Share) -> Result<Option<f64>> {
        let (job, batch) = (&self.job, self.job.span(number));
        let (mut updates, mut waited, start) = (0, Duration::ZERO, Instant::now());
        let mut add = |row: usize, span: Span| {
            if span.len == 0 {
                return;
            }
            // SAFETY: the batch was hashed before the barrier, and goes to the list after the next.
            unsafe {
                job.ring.add_to_row(&mut self.rows[row].lock(), span, job.weights(number, span))
            };
            (job.on_work)(thread as u32, span.len);
            updates += span.len;
        };
        if let Some(Swap { opens, keys, .. }) = share.swap {
            add(opens, batch.part(0, keys));
            self.reports[thread].opened.store(number + 1, Release);
        }
        share.whole_rows.for_each(|row| add(row, batch));
        if let Some(Swap { finishes, keys, .. }) = share.swap {
            let (partner, since) = (&self.reports[thread ^ 1], Instant::now());
            self.poison.wait(|| Ok(partner.opened.load(Acquire) > number))?;
            waited = since.elapsed();
            add(finishes, batch.after(batch.len - keys));
        }
        let busy = start.elapsed().saturating_sub(waited).as_secs_f64();
        Ok((updates > 0 && busy > 0.0).then(|| busy / updates as f64))
    }
}
