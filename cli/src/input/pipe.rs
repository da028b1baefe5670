//! Reading a pipe without being held up by it.
//!
//! Intervals must close while a pipe is silent, but a decompressor cannot be stopped in the middle
//! of a read. So a thread does the blocking reads, and sends the decompressed bytes down a channel.

use std::io::{self, Cursor, ErrorKind, Read};
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::thread;
use std::time::{Duration, Instant};

use super::interrupt;
use crate::capture::Compression;

/// How often a command is told that its pipes are silent.
pub const QUIET: Duration = Duration::from_millis(50);
const CHUNK: usize = 64 << 10;
const CHUNKS_AHEAD: usize = 8;

/// A decompressed stream, and the compression that it had.
pub type Plain = (Box<dyn Read>, Option<Compression>);
type Chunk = io::Result<(Vec<u8>, Option<Compression>)>;

/// It fails with `WouldBlock` while nothing has arrived. Only the thread that made it may wait.
pub struct Pipe {
    chunks: Receiver<Chunk>,
    current: Cursor<Vec<u8>>,
    /// Known once something has been read.
    pub compression: Option<Compression>,
}

impl Pipe {
    pub fn start(open: impl FnOnce() -> io::Result<Plain> + Send + 'static) -> io::Result<Self> {
        let (sender, chunks) = mpsc::sync_channel(CHUNKS_AHEAD);
        let reader = thread::current();
        thread::Builder::new().spawn(move || {
            let send = |chunk| sender.send(chunk).inspect(|()| reader.unpark()).is_ok();
            if let Err(error) = forward(open, send) {
                send(Err(error));
            }
            drop(sender);
            reader.unpark();
        })?;
        Ok(Self { chunks, current: Cursor::default(), compression: None })
    }
}

/// Sends what arrives, until it ends or `send` says that nobody listens.
fn forward(
    open: impl FnOnce() -> io::Result<Plain>,
    send: impl Fn(Chunk) -> bool,
) -> io::Result<()> {
    let ((mut plain, compression), mut buffer) = (open()?, vec![0; CHUNK]);
    loop {
        match plain.read(&mut buffer) {
            Ok(count @ 1..) if send(Ok((buffer[..count].to_vec(), compression))) => {}
            Ok(_) => return Ok(()),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            // Another program has made the descriptor non-blocking.
            Err(error) if would_block(&error) && compression.is_none() => thread::sleep(QUIET / 10),
            Err(error) => return Err(error),
        }
    }
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            if interrupt::deadline().is_some_and(|deadline| Instant::now() > deadline) {
                return Ok(0);
            }
            let (bytes, compression) = match self.chunks.try_recv() {
                Ok(chunk) => chunk?,
                Err(TryRecvError::Empty) => return Err(ErrorKind::WouldBlock.into()),
                Err(TryRecvError::Disconnected) => return Ok(0),
            };
            (self.current, self.compression) = (Cursor::new(bytes), compression);
        }
        self.current.read(buffer)
    }
}

pub fn would_block(error: &io::Error) -> bool {
    error.kind() == ErrorKind::WouldBlock
}

/// Times one stretch of waiting for pipes.
#[derive(Default)]
pub struct Silence {
    next_report: Option<Instant>,
}

impl Silence {
    /// Sleeps until a pipe may have something, or else returns true after each [`QUIET`].
    pub fn wait(&mut self) -> bool {
        let now = Instant::now();
        let next_report = *self.next_report.get_or_insert(now + QUIET);
        if now >= next_report {
            self.next_report = None;
            return true;
        }
        thread::park_timeout(next_report - now);
        false
    }
}

/// Repeats `attempt` while it would block, and calls `on_quiet` when that lasts.
pub fn retry_while_blocked<T>(
    mut attempt: impl FnMut() -> io::Result<T>,
    mut on_quiet: impl FnMut() -> anyhow::Result<()>,
) -> anyhow::Result<T> {
    let mut silence = Silence::default();
    loop {
        match attempt() {
            Err(error) if would_block(&error) => silence.wait().then(&mut on_quiet).transpose()?,
            result => return Ok(result?),
        };
    }
}
