//! The capture's time while its pipe is quiet.
//!
//! It runs on from the latest timestamp and ignores the date, so a capture from a machine whose
//! clock is wrong, or a replay, closes its intervals as a local one does.

use std::time::{Duration, Instant};

/// tcpdump lets the kernel hold packets for up to a second, even with `-U`. Closing an interval any
/// sooner would make them late.
const GRACE: Duration = Duration::from_millis(1200);

#[derive(Default)]
pub struct Clock {
    /// The earliest and the latest timestamp.
    seen: Option<[u64; 2]>,
    quiet_since: Option<Instant>,
}

impl Clock {
    /// Takes a frame's timestamp.
    pub fn see(&mut self, time: u64) {
        let [earliest, latest] = self.seen.unwrap_or([time; 2]);
        self.seen = Some([earliest.min(time), latest.max(time)]);
        self.quiet_since = None;
    }

    pub fn seen(&self) -> Option<[u64; 2]> {
        self.seen
    }

    /// The time before which no more frames are expected, given that the pipe is empty `now`.
    pub fn while_quiet(&mut self, now: Instant) -> Option<u64> {
        let waited = now - *self.quiet_since.get_or_insert(now);
        let [_, latest] = self.seen?;
        Some(latest + waited.checked_sub(GRACE)?.as_nanos() as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_runs_from_the_latest_frame_after_the_grace() {
        let (mut clock, start) = (Clock::default(), Instant::now());
        let after = |nanos| start + GRACE + Duration::from_nanos(nanos);
        assert_eq!(clock.while_quiet(start), None);
        assert_eq!(clock.while_quiet(after(5)), None);

        clock.see(1000);
        clock.see(900);
        assert_eq!(clock.while_quiet(start), None);
        assert_eq!(clock.while_quiet(after(5)), Some(1005));
        clock.see(1001);
        assert_eq!(clock.while_quiet(after(6)), None);
    }
}
