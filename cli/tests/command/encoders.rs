//! Every compression that the command undoes.

use std::io::Write;

use lzma_rust2::{XzOptions, XzWriter};
use ruzstd::encoding::{CompressionLevel, compress_to_vec};

/// The name of each, and `bytes` as one member of it, with a checksum.
pub fn compressed(bytes: &[u8]) -> [(&'static str, Vec<u8>); 5] {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    let mut xz = XzWriter::new(Vec::new(), XzOptions::with_preset(0)).unwrap();
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    let checked = lz4_flex::frame::FrameInfo::new().content_checksum(true);
    let checked = checked.block_size(lz4_flex::frame::BlockSize::Max64KB);
    let mut lz4 = lz4_flex::frame::FrameEncoder::with_frame_info(checked, Vec::new());
    for encoder in [&mut gzip as &mut dyn Write, &mut xz, &mut bzip2, &mut lz4] {
        encoder.write_all(bytes).unwrap();
    }
    [
        ("gzip", gzip.finish().unwrap()),
        ("zstd", compress_to_vec(bytes, CompressionLevel::Fastest)),
        ("xz", xz.finish().unwrap()),
        ("bzip2", bzip2.finish().unwrap()),
        ("lz4", lz4.finish().unwrap()),
    ]
}
