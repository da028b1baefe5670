//! One zstd frame, with its checksum verified, and all that it holds even if it is cut off.

use std::error::Error;
use std::io::{self, ErrorKind, Read};
use std::iter;

use ruzstd::decoding::errors::FrameDecoderError;
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::MAX_HISTORY;

const SMALLEST_HEADER: [u8; 6] = [0x28, 0xb5, 0x2f, 0xfd, 0, 0];
/// An empty block that is marked as the last, and room for a checksum.
const LAST_BLOCK: [u8; 7] = [1, 0, 0, 0, 0, 0, 0];

pub struct ZstdDecoder<R> {
    input: R,
    frame: FrameDecoder,
    /// The input ended early. That error waits until all that was decoded has been read.
    is_cut_off: bool,
}

impl<R: Read> ZstdDecoder<R> {
    pub fn new(mut input: R) -> io::Result<Self> {
        let mut frame = FrameDecoder::new();
        frame.set_max_window_size(MAX_HISTORY.into());
        // On its first frame ruzstd grows its buffer by doubling, which peaks at 1.5 times the
        // size. On later ones it reserves the size at once. So it is first given a dummy header.
        frame.init(&SMALLEST_HEADER[..]).and_then(|()| frame.init(&mut input)).map_err(convert)?;
        Ok(Self { input, frame, is_cut_off: false })
    }

    pub fn into_inner(self) -> R {
        self.input
    }

    fn decode_block(&mut self) -> io::Result<()> {
        let one = || BlockDecodingStrategy::UptoBlocks(1);
        if let Err(error) = self.frame.decode_blocks(&mut self.input, one()) {
            let is_cut_off = ran_out(&error);
            // ruzstd holds back its latest output until the frame ends, so end a cut frame for it.
            if !is_cut_off || self.frame.decode_blocks(&LAST_BLOCK[..], one()).is_err() {
                return Err(convert(error));
            }
            self.is_cut_off = true;
        }
        Ok(())
    }
}

impl<R: Read> Read for ZstdDecoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.frame.can_collect() == 0 && !self.frame.is_finished() {
            self.decode_block()?;
        }
        if self.frame.can_collect() > 0 {
            return self.frame.read(buffer);
        }
        match self.frame.get_checksum_from_data() {
            _ if self.is_cut_off => Err(ErrorKind::UnexpectedEof.into()),
            stated @ Some(_) if stated != self.frame.get_calculated_checksum() => {
                Err(io::Error::other("its checksum is wrong"))
            }
            _ => Ok(0),
        }
    }
}

/// Whether an error comes down to the end of the input.
fn ran_out(error: &(dyn Error + 'static)) -> bool {
    iter::successors(Some(error), |&error| error.source())
        .filter_map(|cause| cause.downcast_ref::<io::Error>())
        .any(|cause| cause.kind() == ErrorKind::UnexpectedEof)
}

fn convert(error: FrameDecoderError) -> io::Error {
    match error {
        FrameDecoderError::WindowSizeTooBig { .. } => ErrorKind::OutOfMemory.into(),
        error => io::Error::other(error),
    }
}
